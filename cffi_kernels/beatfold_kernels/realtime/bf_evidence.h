/* The detector's middle stage: how much a peak looks like a QRS, over all channels.
 *
 * Each channel's height is compared with its usual QRS and with its noise round the peak, and
 * the channels are weighed by the ratio of those two. */
#ifndef BF_EVIDENCE_H
#define BF_EVIDENCE_H
#include "bf_envelope.h"

#define BF_PEAKS 48 /* that the detector remembers */

/* Logarithms (bf_log) but for the score. */
typedef struct {
    int16_t size;     /* the height against the usual QRS */
    int16_t contrast; /* the height against the noise */
    int16_t score;    /* in the units of the rhythm's costs */
} bf_verdict;

/* Peaks are numbered as they come; peak i is `peaks[i % BF_PEAKS]`. */
typedef struct {
    int32_t n_channels;
    int32_t first, end;         /* the peaks that are remembered */
    int16_t level[BF_CHANNELS]; /* the usual QRS, as a logarithm times 16 */
    bf_peak peaks[BF_PEAKS];
} bf_evidence;

/* Each channel's noise round peak i: the mean logarithm of its envelope. */
void bf_evidence_noise(const bf_evidence *evidence, int32_t i, int32_t *noise);

/* Sets each level to the channel's highest peak since peak `from`; with `modest`, to the highest
 * that is clearly lower. */
void bf_evidence_guess_levels(bf_evidence *evidence, int32_t from, int32_t modest);

/* Whether peak i is so small in every channel that it needs no judging. */
int32_t bf_evidence_negligible(const bf_evidence *evidence, int32_t i);

bf_verdict bf_evidence_judge(const bf_evidence *evidence, int32_t i);

/* Sets the channels' gains from the newest peak's noise; returns whether that peak is worth
 * announcing. */
int32_t bf_evidence_steer(const bf_evidence *evidence, bf_channel *channels);

#endif
