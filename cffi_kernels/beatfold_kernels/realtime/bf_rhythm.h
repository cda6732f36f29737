/* The detector's last stage: which of the scored peaks make the likeliest run of beats. */
#ifndef BF_RHYTHM_H
#define BF_RHYTHM_H
#include <stdint.h>

#define BF_PEAKS 48 /* that the detector remembers */

/* What a run of beats predicts. Intervals are logarithms (bf_log) of ticks, 0 if unknown. */
typedef struct {
    int32_t tick; /* of its last beat */
    int16_t size; /* of its last beat */
    int16_t usual; /* the running mean interval, times 16 */
    int16_t last, before_last;
} bf_rhythm;

/* A peak that may be a beat. The caller fills the first four. */
typedef struct {
    int32_t tick;
    int16_t size;  /* against the usual QRS, as a logarithm */
    int16_t score; /* the evidence that it is a beat; may be negative */
    int16_t peak;  /* the caller's name for it */
    int16_t link;
    int32_t total;
    bf_rhythm rhythm;
} bf_option;

/* Extends `rhythm` with a beat, and returns what its timing costs. */
int32_t bf_rhythm_extend(bf_rhythm *rhythm, int32_t tick, int32_t size);

/* Finds the best run through options[n], in rising order, that follows `past` and is judged at
 * tick `now`. With `forced` it ends on the last option. Returns its first option, each `link`
 * giving the next, and -1 for the end or for no beats. */
int32_t bf_rhythm_choose(const bf_rhythm *past, bf_option *options, int32_t n, int32_t now,
                         int32_t forced);

#endif
