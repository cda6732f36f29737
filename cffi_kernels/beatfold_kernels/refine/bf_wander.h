/* A cubic smoothing spline through noisy knots, as the Kalman smoother of a curve whose second
 * derivative is white noise. That form also gives the likelihood of the noise's intensity. */
#ifndef BF_WANDER_H
#define BF_WANDER_H
#include <stddef.h>

/* Fits n >= 1 knots with positive `variances`. Times rise; an interval over `max_gap` starts an
 * independent curve. Of the n_intensities candidates, the likeliest is used.
 * `scratch` holds 3 n values. `values` and `slopes` get the curve at the knots. */
void bf_wander_fit(const double *times, const double *knots, const double *variances, size_t n,
                   double max_gap, const double *intensities, size_t n_intensities,
                   double *scratch, double *values, double *slopes);

#endif
