#include "bf_separate.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "bf_wide.h"

#define LANES 8

/* By the exponential, to 2e-6.
 * Only integer comparisons occur, which compilers vectorise without leave to ignore NaN. */
static inline float fast_tanh(float x) {
    uint32_t bits, sign;
    memcpy(&bits, &x, sizeof bits);
    sign = bits & 0x80000000u;
    bits = (uint32_t)((int32_t)(bits ^ sign) < 0x41100000 ? (int32_t)(bits ^ sign) : 0x41100000);
    memcpy(&x, &bits, sizeof x); /* min(|x|, 9) */
    const float power = x * 2.88539008f; /* exp(2x) = 2^power */
    const int32_t whole = (int32_t)(power + 0.5f);
    const float u = (power - (float)whole) * 0.69314718f;
    float e = 1 + u * (1 + u * (0.5f + u * (1.0f / 6 + u * (1.0f / 24 + u * (1.0f / 120)))));
    memcpy(&bits, &e, sizeof bits);
    bits += (uint32_t)whole << 23;
    memcpy(&e, &bits, sizeof e);
    e = (e - 1) / (e + 1);
    memcpy(&bits, &e, sizeof bits);
    bits ^= sign;
    memcpy(&e, &bits, sizeof e);
    return e;
}

BF_WIDE void bf_tanh(float *y, size_t n_rows, size_t n, double *slopes) {
    for (size_t row = 0; row < n_rows; row++, y += n) {
        float squares[LANES] = {0};
        size_t i = 0;
        for (size_t k = 0; k < n; k++) y[k] = fast_tanh(y[k]);
        for (; i + LANES <= n; i += LANES)
            for (size_t k = 0; k < LANES; k++) squares[k] += y[i + k] * y[i + k];
        for (; i < n; i++) squares[0] += y[i] * y[i];
        slopes[row] += (double)n;
        for (size_t k = 0; k < LANES; k++) slopes[row] -= squares[k];
    }
}

static inline void turn(double *restrict a, double *restrict b, size_t n, double c, double s) {
    for (size_t k = 0; k < n; k++) {
        const double x = a[k], y = b[k];
        a[k] = c * x + s * y;
        b[k] = c * y - s * x;
    }
}

BF_WIDE size_t bf_jacobi_sweep(double *matrices, size_t n, size_t n_matrices, double least_gain,
                               double *basis) {
    const size_t row = n * n_matrices;
    size_t n_made = 0;
    for (size_t p = 0; p < n; p++) {
        for (size_t q = p + 1; q < n; q++) {
            const double *pp = matrices + p * row + p * n_matrices;
            const double *pq = matrices + p * row + q * n_matrices;
            const double *qq = matrices + q * row + q * n_matrices;
            double on = 0, off = 0;
            for (size_t k = 0; k < n_matrices; k++) {
                const double apart = pp[k] - qq[k], both = 2 * pq[k];
                on += apart * apart - both * both;
                off += 2 * apart * both;
            }
            if (!((sqrt(on * on + off * off) - on) / 4 > least_gain)) continue;
            const double angle = atan2(off, on) / 4, c = cos(angle), s = sin(angle);
            turn(matrices + p * row, matrices + q * row, row, c, s);
            for (double *line = matrices; line < matrices + n * row; line += row)
                turn(line + p * n_matrices, line + q * n_matrices, n_matrices, c, s);
            turn(basis + p * n, basis + q * n, n, c, s);
            n_made++;
        }
    }
    return n_made;
}
