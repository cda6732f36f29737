#include "bf_outbox.h"

#include "bf_crc.h"
#include "bf_math.h"
#include "bf_queue.h"

#define WINDOW_FRAMES 4 /* on their way at once; all of them are sent again after a loss */
#define LEAST_PAYLOAD 32

#define HEADER_BYTES 13
#define OVERHEAD_BYTES (HEADER_BYTES + 4)
#define MAX_PAYLOAD (BF_FRAME_BYTES - OVERHEAD_BYTES)
#define NUMBER_MASK ((1u << 28) - 1)
#define SYNC_AND_VERSION 0x01A5BFu
#define ACK 6
#define DATA 133

static uint8_t *ring(bf_outbox *outbox) { return (uint8_t *)(outbox + 1); }

int32_t bf_outbox_start(bf_outbox *outbox, size_t n_bytes, uint32_t run) {
    memset(outbox, 0, sizeof *outbox);
    outbox->payload = MAX_PAYLOAD;
    outbox->run = run;
    return outbox->size = (int32_t)(n_bytes - sizeof *outbox);
}

static void append(bf_outbox *outbox, const uint8_t *bytes, int32_t n) {
    int32_t at = (outbox->tail + outbox->n_held) % outbox->size;
    int32_t first = bf_min(n, outbox->size - at);
    memcpy(ring(outbox) + at, bytes, (size_t)first);
    memcpy(ring(outbox), bytes + first, (size_t)(n - first));
    outbox->n_held += n;
}

int32_t bf_outbox_put(bf_outbox *outbox, int32_t kind, const uint8_t *payload, size_t n_bytes) {
    const uint8_t header[] = {(uint8_t)kind, (uint8_t)n_bytes, (uint8_t)(n_bytes >> 8)};
    if (n_bytes > UINT16_MAX) return 0;
    if ((int32_t)n_bytes + BF_MESSAGE_HEADER_BYTES > outbox->size - outbox->n_held) return 0;
    append(outbox, header, BF_MESSAGE_HEADER_BYTES);
    append(outbox, payload, (int32_t)n_bytes);
    return 1;
}

/* Puts header and checksum round the `n` bytes of payload. */
static size_t finish(uint8_t *frame, uint32_t kind, uint32_t run, uint32_t number, uint32_t n) {
    bf_put32(frame, SYNC_AND_VERSION | kind << 24);
    bf_put32(frame + 4, run);
    bf_put32(frame + 6, number & NUMBER_MASK);
    bf_store24(frame + 10, (int32_t)(n | (~(n + (n >> 8)) & 255) << 16));
    bf_put32(frame + HEADER_BYTES + n, bf_crc32(frame, HEADER_BYTES + n));
    return OVERHEAD_BYTES + n;
}

size_t bf_outbox_frame(bf_outbox *outbox, uint8_t *frame) {
    const int32_t n_sent = outbox->n_sent;
    if (n_sent == outbox->n_held || n_sent >= WINDOW_FRAMES * outbox->payload) return 0;
    const int32_t at = (outbox->tail + n_sent) % outbox->size;
    const int32_t n = bf_min(bf_min(outbox->n_held - n_sent, outbox->payload), outbox->size - at);
    memcpy(frame + HEADER_BYTES, ring(outbox) + at, (size_t)n);
    outbox->n_sent += n;
    return finish(frame, DATA, outbox->run, outbox->offset + (uint32_t)n_sent, (uint32_t)n);
}

void bf_outbox_acknowledge(bf_outbox *outbox, uint32_t offset, int32_t resend) {
    const int32_t n = (int32_t)((offset - outbox->offset) & NUMBER_MASK);
    if (n > outbox->n_held || !outbox->size) return;
    outbox->offset = offset;
    outbox->tail = (outbox->tail + n) % outbox->size;
    outbox->n_held -= n;
    outbox->n_sent = bf_max(0, outbox->n_sent - n);
    /* Frames shrink on a line that spoils them, and grow back as bytes get through. */
    outbox->payload = bf_min(MAX_PAYLOAD, outbox->payload + (n + 15) / 16);
    if (resend && outbox->n_sent) {
        outbox->n_sent = 0;
        outbox->payload = bf_max(LEAST_PAYLOAD, outbox->payload * 2 / 3);
    }
}

size_t bf_outbox_listen(bf_outbox *outbox, const uint8_t *bytes, size_t n_bytes) {
    uint8_t plain[OVERHEAD_BYTES + 1]; /* what such an ACK looks like */
    size_t n_used = 0;
    for (; n_bytes - n_used >= sizeof plain; n_used += sizeof plain) {
        const uint8_t *frame = bytes + n_used;
        const uint32_t number = (uint32_t)bf_load24(frame + 7) << 8 | frame[6];
        plain[HEADER_BYTES] = 0;
        finish(plain, ACK, outbox->run, number, 1);
        for (size_t i = 0; i < sizeof plain; i++)
            if (frame[i] != plain[i]) return n_used;
        bf_outbox_acknowledge(outbox, number, 0);
    }
    return n_used;
}
