/* Build with -ffreestanding, or the compiler turns these loops into calls of themselves. */
#include "bf_memory.h"

#include <stdint.h>

/* Cortex-M4 and M7 move one word at any address, and several at once only at aligned ones. */
typedef struct __attribute__((packed, may_alias)) {
    uintptr_t value;
} word;

typedef struct __attribute__((may_alias)) {
    uintptr_t values[4];
} aligned_words;

#define RUN 16 /* words in one turn of a loop */

/* In rising order, so the ranges may overlap if `to` comes first. */
static void copy_upward(uint8_t *to, const uint8_t *from, size_t n_bytes) {
    const uint8_t *end = from + n_bytes;
    for (size_t n = n_bytes / (RUN * sizeof(word)); n; n--) {
#pragma GCC unroll 16
        for (int i = 0; i < RUN; i++) ((word *)to)[i].value = ((const word *)from)[i].value;
        to += RUN * sizeof(word);
        from += RUN * sizeof(word);
    }
    for (size_t n = n_bytes / sizeof(word) % RUN; n; n--) {
        ((word *)to)->value = ((const word *)from)->value;
        to += sizeof(word);
        from += sizeof(word);
    }
    while (from != end) *to++ = *from++;
}

void *memcpy(void *target, const void *source, size_t n_bytes) {
    uint8_t *to = target;
    const uint8_t *from = source;
    if (((uintptr_t)to | (uintptr_t)from) % sizeof(word) == 0) {
        for (; n_bytes >= RUN * sizeof(word); n_bytes -= RUN * sizeof(word)) {
#pragma GCC unroll 4
            for (int i = 0; i < RUN / 4; i++) {
                *(aligned_words *)to = *(const aligned_words *)from;
                to += sizeof(aligned_words);
                from += sizeof(aligned_words);
            }
        }
    }
    if (n_bytes) copy_upward(to, from, n_bytes);
    return target;
}

void *memmove(void *target, const void *source, size_t n_bytes) {
    uint8_t *to = target;
    const uint8_t *from = source;
    if ((uintptr_t)to - (uintptr_t)from >= n_bytes)
        copy_upward(to, from, n_bytes);
    else
        while (n_bytes--) to[n_bytes] = from[n_bytes];
    return target;
}

void *memset(void *target, int value, size_t n_bytes) {
    uint8_t *to = target;
    uintptr_t pattern = (uint8_t)value * (UINTPTR_MAX / 255);
    for (size_t n = n_bytes / (RUN * sizeof(word)); n; n--) {
#pragma GCC unroll 16
        for (int i = 0; i < RUN; i++) ((word *)to)[i].value = pattern;
        to += RUN * sizeof(word);
    }
    for (size_t n = n_bytes / sizeof(word) % RUN; n; n--) {
        ((word *)to)->value = pattern;
        to += sizeof(word);
    }
    for (size_t n = n_bytes % sizeof(word); n; n--) *to++ = (uint8_t)value;
    return target;
}
