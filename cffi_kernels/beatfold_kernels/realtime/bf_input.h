/* From a front end's bytes to rows of packed samples, at the full or a lower rate. */
#ifndef BF_INPUT_H
#define BF_INPUT_H
#include "bf_halve.h"
#include "bf_queue.h"

/* What one instant looks like. */
#define BF_LAYOUT_PLAIN 0  /* packed samples, the leads first; channels after them are skipped */
#define BF_LAYOUT_STATUS 1 /* the same, with Biosemi's Status as the last channel */
#define BF_LAYOUT_ADS 2    /* 27 bytes a chip: status, then 8 big-endian samples */

typedef struct {
    int32_t n_leads, frame_bytes, layout, decimation;
    int32_t n_frames; /* taken or lost so far */
    int32_t n_lost;
    int32_t status;   /* the latest status word, or -1 */
    int32_t n_carried;
    uint8_t *carry;   /* the beginning of a frame whose rest has not come */
    uint8_t *row;
    bf_halve stages[2];
    bf_queue events;  /* frame number and status word, at each change */
} bf_input;

void bf_input_init(bf_input *input, void *arena, int32_t n_leads, int32_t frame_bytes,
                   int32_t layout, int32_t decimation);

/* Turns input into at most `most` rows in `out`, moves *bytes on, and returns the rows' number.
 * It stops after a damaged frame, which it does not count: the caller skips that. */
int32_t bf_input_take(bf_input *input, const uint8_t **bytes, const uint8_t *end, uint8_t *out,
                      int32_t most, int32_t *is_damaged);

/* Counts frames as lost. Returns the number of the next row that will come. */
int32_t bf_input_skip(bf_input *input, int32_t n_frames);

/* The rows that the first `n_frames` frames give. */
int32_t bf_input_rows(const bf_input *input, int32_t n_frames);

/* ActiView's stream does not say how many channels it has, but each channel resembles itself
 * one frame later. Returns the count from 2 to `most` (at most 1024) that the bytes clearly
 * show, or else 0. They begin with any whole sample; 3 * most + 3078 of them are needed. */
int32_t bf_count_channels(const uint8_t *bytes, size_t n_bytes, int32_t most);

#endif
