/* The stream to the host: a ring that keeps each byte until it is acknowledged. Go-back-N over
 * byte offsets, without a timer: the host says when to go back.
 *
 * DATA frames and their ACKs are nearly all of the traffic, and would cost an interpreter more
 * than the averaging does. docs/protocol.md gives their layout. */
#ifndef BF_OUTBOX_H
#define BF_OUTBOX_H
#include <stddef.h>
#include <stdint.h>

#define BF_FRAME_BYTES 1041       /* of the longest frame */
#define BF_MESSAGE_HEADER_BYTES 3

/* The ring follows it in the caller's memory. */
typedef struct {
    int32_t size;    /* of the ring */
    int32_t tail;    /* where the oldest unacknowledged byte is in the ring */
    uint32_t offset; /* and in the stream */
    int32_t n_held;
    int32_t n_sent;  /* of those held */
    int32_t payload; /* the most that a frame carries at present */
    uint32_t run;
} bf_outbox;

/* Empties the outbox, which has `n_bytes` with its ring. Returns the ring's size. */
int32_t bf_outbox_start(bf_outbox *outbox, size_t n_bytes, uint32_t run);

/* Appends a message with its header. Returns 0, and does nothing, if there is no room. */
int32_t bf_outbox_put(bf_outbox *outbox, int32_t kind, const uint8_t *payload, size_t n_bytes);

/* Builds the next DATA frame in frame[BF_FRAME_BYTES]. Returns its size, or 0 if none may go. */
size_t bf_outbox_frame(bf_outbox *outbox, uint8_t *frame);

/* The host has stored everything before `offset`. With `resend` it wants the rest again. */
void bf_outbox_acknowledge(bf_outbox *outbox, uint32_t offset, int32_t resend);

/* Obeys the ACKs with which `bytes` begin, as long as they are whole, sound, of this run, and
 * ask for nothing. Returns the number of bytes used; the rest is for the parser. */
size_t bf_outbox_listen(bf_outbox *outbox, const uint8_t *bytes, size_t n_bytes);

#endif
