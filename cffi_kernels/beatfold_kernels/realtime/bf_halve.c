#include "bf_halve.h"

#include "bf_math.h"

#define DELAY 17
#define N_TAPS (2 * DELAY + 1)
#define LINE 48

/* Half of scipy.signal.remez(35, [0, 0.125, 0.25, 0.5], [1, 0]), scaled to sum to 2^20. */
static const int32_t TAPS[DELAY + 1] = {
    340,  70,    -1224, -1751,  1198,   5519,   3381,   -7765,  -14715,
    -538, 26346, 27715, -19154, -71047, -39685, 112798, 305708, 394184,
};

void bf_halve_init(bf_halve *halve, void *arena, int32_t n_leads) {
    halve->lines = bf_take(arena, (size_t)n_leads * LINE * sizeof *halve->lines);
    halve->n_leads = n_leads;
    halve->n_held = 0;
}

int32_t bf_halve_count(int32_t n_inputs) { return bf_max(0, (n_inputs - DELAY + 1) / 2); }

static int32_t filter(const int32_t *x) {
    int64_t sum = (int64_t)TAPS[DELAY] * x[DELAY] + (1 << 19);
#ifdef __GNUC__
#pragma GCC unroll 17
#endif
    for (int32_t i = 0; i < DELAY; i++) sum += (int64_t)TAPS[i] * (x[i] + x[N_TAPS - 1 - i]);
    return bf_clamp((int32_t)(sum >> 20), -(1 << 23), (1 << 23) - 1);
}

int32_t bf_halve_push(bf_halve *halve, const uint8_t *row, uint8_t *out) {
    const int32_t from = halve->n_held, held = from ? from + 1 : DELAY + 1;
    const int32_t ready = held >= N_TAPS && held % 2;
    int32_t *line = halve->lines;
    for (int32_t lead = 0; lead < halve->n_leads; lead++, line += LINE) {
        int32_t value = bf_load24(row + 3 * lead);
        for (int32_t i = from; i < held; i++) line[i] = value;
        if (ready) bf_store24(out + 3 * lead, filter(line + held - N_TAPS));
        if (held == LINE)
            for (int32_t i = 0; i < N_TAPS - 1; i++) line[i] = line[i + LINE - N_TAPS + 1];
    }
    halve->n_held = held == LINE ? N_TAPS - 1 : held;
    return ready;
}
