/* The open block: the sum of aligned cycles, and the noise in each lead.
 *
 * Sums wrap modulo 2^32. Less n_beats times the lead's first sample they are true signed
 * values, so offsets cost no headroom. `room` counts the beats that are sure to fit whatever
 * their 24-bit samples: at first 127, then what the sums so far leave. */
#ifndef BF_BLOCK_H
#define BF_BLOCK_H
#include "bf_history.h"

typedef struct {
    int64_t moment;        /* of the current beat's residuals, about mid-window */
    uint64_t squares;
    uint64_t variances;    /* summed over the block's beats */
    int32_t sum;
    int32_t origin, value; /* the first residual, and the latest */
} bf_noise;

typedef struct {
    const uint8_t *lead_flags;
    int32_t n_leads, n_rows;
    int32_t n_beats; /* including the one being added */
    int32_t n_added; /* rows of the latest beat that are in; n_rows between beats */
    int32_t start;   /* that beat's first sample */
    int32_t room;
    uint32_t *sums;  /* [n_rows][n_leads] */
    int32_t *base;   /* [n_leads] */
    bf_noise *noise; /* [n_leads] */
} bf_block;

void bf_block_init(bf_block *block, void *arena, int32_t n_leads, int32_t n_rows,
                   const uint8_t *lead_flags);
void bf_block_clear(bf_block *block);

/* Begins the beat whose window opens at `start`. Needs room, and no beat under way. */
void bf_block_begin(bf_block *block, int32_t start);

/* Adds the rows of the beat under way that have arrived. Returns 1 if that completes it. */
int32_t bf_block_add(bf_block *block, const bf_history *history);

/* The rest of the beat under way will never come. The mean of the other beats stands in for
 * it, so the average keeps its shape. Returns 0 if there are none: the block is then empty. */
int32_t bf_block_patch(bf_block *block, const bf_history *history);

/* The RMS noise of one beat in counts, without common mode and linear drift; 0 below 2 beats. */
uint32_t bf_block_noise(const bf_block *block, int32_t lead);

#endif
