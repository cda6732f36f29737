/* Build with -ffreestanding, or the compiler turns these loops into calls of themselves. */
#include "bf_memory.h"

#include <stdint.h>

/* Cortex-M4 and M7 move one word at any address, and several at once only at aligned ones. */
typedef struct __attribute__((packed, may_alias)) {
    uintptr_t value;
} word;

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

/* Likewise, for whole runs at aligned addresses. */
static void copy_runs(uint8_t *to, const uint8_t *from, size_t n_runs) {
    for (; n_runs; n_runs--) {
#ifdef __thumb2__
        __asm__ volatile(".rept 2\n ldmia %1!, {r3-r6, r8, r10, ip, lr}\n"
                         "stmia %0!, {r3-r6, r8, r10, ip, lr}\n .endr"
                         : "+r"(to), "+r"(from)
                         :
                         : "r3", "r4", "r5", "r6", "r8", "r10", "ip", "lr", "memory");
#else
        copy_upward(to, from, RUN * sizeof(word));
        to += RUN * sizeof(word);
        from += RUN * sizeof(word);
#endif
    }
}

static void *copy(uint8_t *to, const uint8_t *from, size_t n_bytes) {
    int is_aligned = ((uintptr_t)to | (uintptr_t)from) % sizeof(word) == 0;
    size_t n_runs = is_aligned ? n_bytes / (RUN * sizeof(word)) : 0;
    size_t n_done = n_runs * RUN * sizeof(word);
    copy_runs(to, from, n_runs);
    if (n_done < n_bytes) copy_upward(to + n_done, from + n_done, n_bytes - n_done);
    return to;
}

void *memcpy(void *target, const void *source, size_t n_bytes) {
    return copy(target, source, n_bytes);
}

void *memmove(void *target, const void *source, size_t n_bytes) {
    uint8_t *to = target;
    const uint8_t *from = source;
    if ((uintptr_t)to - (uintptr_t)from >= n_bytes) return copy(to, from, n_bytes);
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
