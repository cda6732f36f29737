#include "bf_shift.h"

static void start_with_baseline(double *out, size_t n, const double *nodes, size_t spacing) {
    for (size_t first = 0; first < n; first += spacing, nodes++) {
        const double level = -nodes[0], slope = (nodes[0] - nodes[1]) / (double)spacing;
        const int count = (int)(n - first < spacing ? n - first : spacing);
        for (int i = 0; i < count; i++) out[first + (size_t)i] = level + slope * i;
    }
}

static void add_eight_taps(double *restrict out, const double *restrict in, size_t n,
                           const double *restrict t) {
    for (size_t i = 0; i < n; i++) {
        const double *x = in + i;
        out[i] += (t[0] * x[0] + t[1] * x[1]) + (t[2] * x[2] + t[3] * x[3]) +
                  ((t[4] * x[4] + t[5] * x[5]) + (t[6] * x[6] + t[7] * x[7]));
    }
}

void bf_shift(const double *in, size_t n_leads, size_t n_samples, const double *taps,
              size_t n_taps, const double *nodes, size_t n_nodes, size_t spacing, double *out) {
    for (size_t lead = 0; lead < n_leads; lead++, in += n_samples + n_taps - 1, out += n_samples) {
        start_with_baseline(out, n_samples, nodes + lead * n_nodes, spacing);
        for (size_t k = 0; k < n_taps; k += 8) add_eight_taps(out, in + k, n_samples, taps + k);
    }
}
