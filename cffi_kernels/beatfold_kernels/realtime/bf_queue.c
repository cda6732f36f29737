#include "bf_queue.h"

#include "bf_math.h"

void bf_queue_init(bf_queue *queue, void *arena, int32_t capacity) {
    queue->bytes = bf_take(arena, (size_t)capacity * BF_ENTRY_BYTES);
    queue->capacity = capacity;
    queue->head = queue->count = queue->n_dropped = 0;
}

uint8_t *bf_put32(uint8_t *out, uint32_t word) {
    for (int32_t i = 0; i < 4; i++) *out++ = (uint8_t)(word >> 8 * i);
    return out;
}

void bf_queue_put(bf_queue *queue, uint32_t first, uint32_t second) {
    if (queue->count == queue->capacity) {
        queue->n_dropped++;
        return;
    }
    int32_t tail = (queue->head + queue->count++) % queue->capacity;
    bf_put32(bf_put32(queue->bytes + tail * BF_ENTRY_BYTES, first), second);
}

size_t bf_queue_take(bf_queue *queue, uint8_t *out, size_t capacity) {
    size_t n_bytes = 0;
    for (; queue->count && n_bytes + BF_ENTRY_BYTES <= capacity; n_bytes += BF_ENTRY_BYTES) {
        memcpy(out + n_bytes, queue->bytes + queue->head * BF_ENTRY_BYTES, BF_ENTRY_BYTES);
        queue->head = (queue->head + 1) % queue->capacity;
        queue->count--;
    }
    return n_bytes;
}
