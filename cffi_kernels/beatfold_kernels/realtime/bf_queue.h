/* A queue of 8-byte entries for the host. When it is full it counts what it drops. */
#ifndef BF_QUEUE_H
#define BF_QUEUE_H
#include <stddef.h>
#include <stdint.h>

#define BF_ENTRY_BYTES 8

typedef struct {
    uint8_t *bytes;
    int32_t capacity, head, count, n_dropped;
} bf_queue;

void bf_queue_init(bf_queue *queue, void *arena, int32_t capacity);

/* Appends two words, little-endian. */
void bf_queue_put(bf_queue *queue, uint32_t first, uint32_t second);

/* Moves whole entries to `out`; returns the bytes written. */
size_t bf_queue_take(bf_queue *queue, uint8_t *out, size_t capacity);

/* Writes a little-endian word, and returns the address after it. */
uint8_t *bf_put32(uint8_t *out, uint32_t word);

#endif
