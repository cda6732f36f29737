/* Projects beats on a curve through lead space.
 *
 * A beat is x[n][n_dims] and the curve is a chain of points c[n][n_dims], with n >= 2. A place is
 * a fractional index into the chain, whose end segments go on beyond it. Values must be finite. */
#ifndef BF_CURVE_H
#define BF_CURVE_H
#include <stddef.h>
#include <stdint.h>

/* places[i] = the place within `band` of i that is nearest to x[i]. */
void bf_curve_nearest(const double *x, const double *c, size_t n, size_t n_dims, size_t band,
                      double *places);

/* Whole places within `band` of their samples that advance by 0 to 3, with the least sum of
 * squared distances and stiffness * (advance - 1)^2. The ends are free.
 * Needs costs[2 * (2 * band + 4)] and advances[n * (2 * band + 1)]. */
void bf_curve_monotone(const double *x, const double *c, size_t n, size_t n_dims, size_t band,
                       double stiffness, double *costs, uint8_t *advances, double *places);

/* One Gauss-Newton step on the same sum, in place, for places between the points. They keep
 * rising. Needs scratch[4 * n]. Returns the degrees of freedom that the places took up. */
double bf_curve_refine(const double *x, const double *c, size_t n, size_t n_dims, double stiffness,
                       double *scratch, double *places);

/* Adds `weight` times the beat's normal equations for the chain's points to diagonal[n], beside[n]
 * and sums[n][n_dims]. Returns the sum of its squared distances from its places. */
double bf_curve_gather(const double *x, const double *c, size_t n, size_t n_dims,
                       const double *places, double weight, double *diagonal, double *beside,
                       double *sums);

#endif
