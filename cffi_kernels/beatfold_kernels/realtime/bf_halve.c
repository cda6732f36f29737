#include "bf_halve.h"

#include "bf_math.h"

#define DELAY 17
#define N_TAPS (2 * DELAY + 1)
#define SLIDE 64 /* inputs after which the lines are moved back */

/* Half of scipy.signal.remez(35, [0, 0.125, 0.25, 0.5], [1, 0]), scaled to sum to 2^20. */
static const int32_t TAPS[DELAY + 1] = {
    340,  70,    -1224, -1751,  1198,   5519,   3381,   -7765,  -14715,
    -538, 26346, 27715, -19154, -71047, -39685, 112798, 305708, 394184,
};

void bf_halve_init(bf_halve *halve, void *arena, int32_t n_leads) {
    size_t n_values = n_leads ? (size_t)n_leads * N_TAPS + SLIDE : 0;
    halve->lines = bf_take(arena, n_values * sizeof *halve->lines);
    halve->n_leads = n_leads;
    halve->n_held = 0;
    halve->taps = TAPS;
}

int32_t bf_halve_count(int32_t n_inputs) { return bf_max(0, (n_inputs - DELAY + 1) / 2); }

/* The taps come as an argument, since loading two at once beats building each from halves. */
BF_INLINE int32_t filter(const int32_t *x, const int32_t *taps) {
    int64_t sum = 1 << 19;
    BF_UNROLL
    for (int32_t i = 0; i < DELAY; i += 2) {
        const bf_pair early = bf_load_pair(x + i), late = bf_load_pair(x + N_TAPS - 2 - i);
        const bf_pair tap = bf_load_pair(taps + i);
        sum += (int64_t)tap.a * (early.a + late.b);
        sum += (int64_t)tap.b * (i + 1 < DELAY ? early.b + late.a : early.b);
        BF_IN_ORDER;
    }
    return BF_SATURATE((int32_t)(sum >> 20), 24);
}

BF_APART void filter_row(const int32_t *line, int32_t n_leads, const int32_t *taps, uint8_t *out) {
    for (const uint8_t *end = out + 3 * n_leads; out != end; out += 3, line += N_TAPS)
        bf_store24(out, filter(line, taps));
}

/* Each line slides on by one, so its newest input takes the place of the next line's oldest. */
static void take_row(bf_halve *halve, const uint8_t *row) {
    const int32_t n_values = halve->n_leads * N_TAPS;
    if (halve->offset == SLIDE) {
        memmove(halve->lines, halve->lines + SLIDE, (size_t)n_values * sizeof *halve->lines);
        halve->offset = 0;
    }
    int32_t *newest = halve->lines + halve->offset++ + N_TAPS;
    *newest = bf_load24(row);
    for (const uint8_t *last = row + 3 * (halve->n_leads - 1); row != last;)
        *(newest += N_TAPS) = bf_load24_inner(row += 3);
}

int32_t bf_halve_push(bf_halve *halve, const uint8_t *row, uint8_t *out) {
    if (!halve->n_held) {
        for (int32_t i = 0; i < halve->n_leads * N_TAPS; i++)
            halve->lines[i] = bf_load24(row + i / N_TAPS * 3);
        halve->offset = 0;
        halve->n_held = DELAY + 1;
        return 0;
    }
    take_row(halve, row);
    if (++halve->n_held < N_TAPS) return 0;
    halve->n_held -= 2;
    filter_row(halve->lines + halve->offset, halve->n_leads, halve->taps, out);
    return 1;
}
