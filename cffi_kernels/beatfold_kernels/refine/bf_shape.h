/* The inverse of normalised integrals, on which shape averaging works. */
#ifndef BF_SHAPE_H
#define BF_SHAPE_H
#include <stddef.h>

/* For the positive part of sign * x[n_rows][n], writes its sum to areas[n_rows], and to
 * out[n_rows][n_levels] the fractional sample at which its integral reaches each share of that sum.
 * Sample i is level from i - 0.5 to i + 0.5. `levels` rise within (0, 1), and n >= 1.
 * A row that has no such part gets zeros. */
void bf_quantiles(const double *x, size_t n_rows, size_t n, double sign, const double *levels,
                  size_t n_levels, double *out, double *areas);

#endif
