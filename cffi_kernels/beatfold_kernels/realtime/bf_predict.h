/* The model that encoder and decoder share. Every number here is part of the format: see
 * docs/codec.md. Sums wrap modulo 2^32, which can spoil a prediction but never a value. */
#ifndef BF_PREDICT_H
#define BF_PREDICT_H
#include "bf_math.h"

#ifndef TUNE
#define BF_STAGES 8
#define BF_FLOOR 256
#define BF_EARLY 64
#define BF_EVERY 4
#define BF_RATE 4
#define BF_GAIN 30
#define BF_LATER 64
#define BF_T0 8
#define BF_MUL 3
#endif
#define BF_GROUP_LEADS 8   /* leads whose rows are interleaved */
#define BF_VALUE_BITS 24   /* a mean, a residual or a divisor */
#define BF_FRACTION_BITS 8 /* of the signals in the predictor */
#define BF_LENGTH_BITS 5   /* the bit length of a divisor */
#define BF_ESCAPE_ONES 16  /* announce a residual in full */
#define BF_PLAIN_WIDTH 23  /* from this width on, residuals go in full unannounced */

#if defined(__GNUC__) && (__GNUC__ >= 8 || defined(__clang__))
#define BF_UNROLL _Pragma("GCC unroll 16")
#define BF_INLINE static inline __attribute__((always_inline))
#else
#define BF_UNROLL
#define BF_INLINE static inline
#endif

/* One place in a group. Its weights and scale pass to the lead that next takes the place. */
typedef struct {
    struct {
        int32_t weight, backward;
    } stages[BF_STAGES];
    int32_t across[2]; /* weights of the two leads before */
    uint32_t scale;    /* 16 times the recent mean of the folded residuals */
    int32_t lead, last, divisor;
} bf_track;

/* What the lattices of the two leads before left over in this row, nearest first. */
typedef struct {
    int32_t errors[2];
} bf_neighbours;

BF_INLINE int32_t bf_wrap24(uint32_t a) { return (int32_t)(a << 8) >> 8; }

/* a - weight * b, for a weight with 29 fraction bits. */
BF_INLINE int32_t bf_less(int32_t a, int32_t weight, int32_t b) {
    return (int32_t)((uint32_t)a - ((uint32_t)((int64_t)weight * b >> 32) << 3));
}

/* Sign-sign descent needs no normalising, and a QRS complex pulls no harder than noise. */
BF_INLINE int32_t bf_nudge(int32_t weight, int32_t error, int32_t input, int32_t step) {
    if (input == 0) return weight;
    return (int32_t)((uint32_t)weight + (uint32_t)((error ^ input) < 0 ? -step : step));
}

static inline void bf_track_start(bf_track *track, int32_t lead, int32_t first, int32_t divisor) {
    for (int32_t i = 0; i < BF_STAGES; i++) track->stages[i].backward = 0;
    track->lead = lead;
    track->last = first;
    track->divisor = divisor;
    track->scale += 256;
}

/* How far weights move in a row; 0 in most rows, which saves a third of the work. */
static inline int32_t bf_step(int32_t row, int32_t is_first_group) {
    if (row >= BF_EARLY && row % BF_EVERY) return 0;
    return (1 << BF_GAIN) / bf_min(row + (is_first_group ? BF_T0 : BF_LATER), BF_FLOOR);
}

/* Takes in a lead's next difference and returns the error of its prediction, both with
 * BF_FRACTION_BITS. A lattice, because its stages converge however coloured the noise is. */
BF_INLINE int32_t bf_advance(bf_track *track, bf_neighbours *neighbours, int32_t forward,
                             int32_t step) {
    int32_t backward = forward;
    BF_UNROLL
    for (int32_t i = 0; i < BF_STAGES; i++) {
        int32_t weight = track->stages[i].weight, delayed = track->stages[i].backward;
        track->stages[i].backward = backward;
        backward = bf_less(delayed, weight, forward);
        forward = bf_less(forward, weight, delayed);
        if (step) track->stages[i].weight = bf_nudge(weight, forward, delayed, step);
    }
    int32_t near = neighbours->errors[0], far = neighbours->errors[1];
    int32_t error = bf_less(bf_less(forward, track->across[0], near), track->across[1], far);
    if (step) {
        track->across[0] = bf_nudge(track->across[0], error, near, step);
        track->across[1] = bf_nudge(track->across[1], error, far, step);
    }
    neighbours->errors[0] = forward;
    neighbours->errors[1] = near;
    return error;
}

/* What bf_advance would return for a difference of 0. */
static inline int32_t bf_error_of_zero(const bf_track *track, const bf_neighbours *neighbours) {
    int32_t error = 0;
    for (int32_t i = 0; i < BF_STAGES; i++)
        error = bf_less(error, track->stages[i].weight, track->stages[i].backward);
    for (int32_t i = 0; i < 2; i++) error = bf_less(error, track->across[i], neighbours->errors[i]);
    return error;
}

/* An error to the nearest count, as a signed 24-bit number. */
BF_INLINE int32_t bf_whole(int32_t error) {
    return (int32_t)((uint32_t)error + 88) >> BF_FRACTION_BITS;
}

/* Folded residuals below 2^width take the shortest code. */
BF_INLINE int32_t bf_width(const bf_track *track) {
    return bf_bit_length(track->scale * BF_MUL >> (BF_RATE + 2));
}

/* With folded < 2^24, the scale stays below 2^29. */
BF_INLINE void bf_rescale(bf_track *track, uint32_t folded) {
    track->scale += folded - ((track->scale + 15) >> BF_RATE);
}

#endif
