/* The detector's last stage: which of the scored peaks make the likeliest run of beats. */
#ifndef BF_RHYTHM_H
#define BF_RHYTHM_H
#include <stdint.h>

#define BF_OUT_OF_STEP 50 /* the cost of a beat at a time that nothing predicted */

/* What the rhythm needs to know of a peak. Size and bluntness are logarithms (bf_log). */
typedef struct {
    int32_t tick;
    int16_t size; /* against the usual QRS */
    int16_t bluntness;
    int16_t score; /* the evidence that it is a beat; may be negative */
} bf_event;

/* What a run of beats predicts. Intervals are logarithms of ticks, 0 if unknown. */
typedef struct {
    bf_event beat;  /* its last */
    int16_t usual;  /* the running mean interval, times 16 */
    int16_t spread; /* the running mean error of its predictions, times 16 */
    int16_t last, before_last;
} bf_rhythm;

/* A peak that may be a beat. The caller fills the first three. */
typedef struct {
    bf_event event;
    int16_t contrast; /* for the caller */
    int16_t slot;     /* for the caller */
    int16_t link;
    int32_t total;    /* of the best run that ends here */
    bf_rhythm rhythm; /* of that run */
} bf_option;

/* Extends `rhythm` with a beat, and returns what its timing costs. */
int32_t bf_rhythm_extend(bf_rhythm *rhythm, const bf_event *beat);

/* Finds the best run through options[n], in rising order, that follows `past` and is judged at
 * tick `now`. With `forced` it ends on the last option. Returns its first option, each `link`
 * giving the next, and -1 for the end or for no beats. */
int32_t bf_rhythm_choose(const bf_rhythm *past, bf_option *options, int32_t n, int32_t now,
                         int32_t forced);

#endif
