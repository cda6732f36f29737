/* The native module's memcpy, memmove and memset against the C library's, at every alignment. */
#include <assert.h>
#include <string.h>

#undef memcpy
#undef memmove
#undef memset
#define memcpy own_memcpy
#define memmove own_memmove
#define memset own_memset
#include "../../device/beatfold_device/native/bf_memory.c"
#undef memcpy
#undef memmove
#undef memset

#define LONGEST 300 /* more than two turns of the unrolled loops */
#define OFFSETS 18
#define SIZE (LONGEST + OFFSETS)

static uint8_t source[SIZE] __attribute__((aligned(16)));
static uint8_t ours[SIZE] __attribute__((aligned(16)));
static uint8_t theirs[SIZE];

static void check(size_t to, size_t from, size_t n) {
    assert(own_memset(ours + to, -3, n) == ours + to);
    memset(theirs + to, -3, n);
    assert(memcmp(ours, theirs, SIZE) == 0);

    assert(own_memcpy(ours + to, source + from, n) == ours + to);
    memcpy(theirs + to, source + from, n);
    assert(memcmp(ours, theirs, SIZE) == 0);

    assert(own_memmove(ours + to, ours + from, n) == ours + to);
    memmove(theirs + to, theirs + from, n);
    assert(memcmp(ours, theirs, SIZE) == 0);
}

int main(void) {
    for (size_t i = 0; i < SIZE; i++) source[i] = (uint8_t)(i % 251);
    for (size_t to = 0; to < OFFSETS; to++)
        for (size_t from = 0; from < OFFSETS; from++)
            for (size_t n = 0; n <= LONGEST; n++) check(to, from, n);
    return 0;
}
