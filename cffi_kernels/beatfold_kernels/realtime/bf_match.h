/* Aligns a beat with a template and correlates the two. */
#ifndef BF_MATCH_H
#define BF_MATCH_H
#include "bf_profile.h"

#define BF_ONE 16384    /* a correlation of 1, a vector of length 1, an amplitude ratio of 1 */
#define BF_N_OUTLINE 6
#define BF_SEARCH_MS 28 /* how far alignment may move a beat */

/* The QRS of one beat, or a template made of many. */
typedef struct {
    int16_t *unit;   /* [n_leads][n_gate]: zero mean, length BF_ONE */
    int8_t *outline; /* [n_leads][BF_N_OUTLINE]: coarse means over window and flanks together */
    uint32_t *norm;  /* [n_leads]: the length in counts; 0 for a flat or ignored lead */
    uint16_t *doubt; /* [n_leads]: the shortfall from BF_ONE to expect of its correlation */
} bf_qrs;

typedef struct {
    int32_t sample, fraction; /* the fiducial; |fraction| <= BF_FRACTION / 2 */
    int32_t correlation;      /* over all leads, or the least of the strict leads */
    int32_t outline;          /* the correlation of the outlines */
    int32_t amplitude;        /* of the beat against the template */
} bf_fit;

typedef struct {
    bf_profile profile;
    int32_t n_lags;  /* points searched on either side */
    bf_qrs beat;     /* the last beat cut; its doubt comes from the noise beside the QRS */
    int16_t *shortfall; /* [n_leads] of the last comparison, halved to fit */
    uint32_t *weight;   /* [n_leads] */
    int32_t *points;
} bf_match;

void bf_qrs_init(bf_qrs *qrs, void *arena, const bf_match *match);
void bf_match_init(bf_match *match, void *arena, int32_t n_leads, int32_t rate_hz,
                   int32_t gate_ms, const uint8_t *lead_flags);

/* The history must hold this many samples on both sides of a `sample` given below. */
int32_t bf_match_reach(const bf_match *match);

/* Cuts match->beat at `fit`. */
void bf_match_cut(bf_match *match, const bf_history *history, const bf_fit *fit);

/* Finds the fiducial near `sample` from a few of the template's best leads. Its correlation
 * is theirs alone: enough to rank templates. */
bf_fit bf_match_align(bf_match *match, const bf_history *history, const bf_qrs *model,
                      int32_t sample);

/* Sets the correlations and the amplitude of match->beat against the template. */
void bf_match_compare(bf_match *match, const bf_qrs *model, bf_fit *fit);

/* After a comparison, lets every lead that counted in it adjust the fiducial a little. */
void bf_match_polish(const bf_match *match, const bf_qrs *model, bf_fit *fit);

/* Makes match->beat a new template. */
void bf_match_adopt(const bf_match *match, bf_qrs *model);

/* Moves the template by 1 / `inertia` toward the beat that was last compared with it. */
void bf_match_learn(bf_match *match, bf_qrs *model, int32_t inertia);

#endif
