#include "bf_shape.h"

static double positive(double value) { return value > 0 ? value : 0; }

static double invert(const double *x, size_t n, double sign, const double *levels, size_t n_levels,
                     double *out) {
    double area = 0, before = 0, end = 0;
    size_t level = 0;
    for (size_t i = 0; i < n; i++) area += positive(sign * x[i]);
    for (size_t i = 0; i < n; i++) {
        const double height = sign * x[i];
        if (!(height > 0)) continue;
        const double after = before + height, start = (double)i - 0.5;
        for (; level < n_levels && levels[level] * area <= after; level++)
            out[level] = start + (levels[level] * area - before) / height;
        before = after;
        end = start + 1;
    }
    for (; level < n_levels; level++) out[level] = end;
    return area;
}

void bf_quantiles(const double *x, size_t n_rows, size_t n, double sign, const double *levels,
                  size_t n_levels, double *out, double *areas) {
    for (size_t row = 0; row < n_rows; row++)
        areas[row] = invert(x + row * n, n, sign, levels, n_levels, out + row * n_levels);
}
