#include "bf_curve.h"

#include <float.h>

#define LEAST_ADVANCE 0.1
#define GREATEST_STEP 2.0 /* a tangent says little further off */

static double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static size_t segment(double place, size_t n)
{
    return place > 0 ? (size_t)clamp(place, 0, (double)(n - 2)) : 0;
}

static double distance2(const double *a, const double *b, size_t n_dims)
{
    double sum = 0;
    for (size_t d = 0; d < n_dims; d++)
        sum += (a[d] - b[d]) * (a[d] - b[d]);
    return sum;
}

/* The product of x - start with the segment that begins at `start`. */
static double along(const double *x, const double *start, size_t n_dims)
{
    double sum = 0;
    for (size_t d = 0; d < n_dims; d++)
        sum += (x[d] - start[d]) * (start[n_dims + d] - start[d]);
    return sum;
}

void bf_curve_nearest(const double *x, const double *c, size_t n, size_t n_dims, size_t band,
                      double *places)
{
    for (size_t i = 0; i < n; i++, x += n_dims) {
        double least = DBL_MAX;
        places[i] = (double)i;
        for (size_t j = i > band ? i - band : 0; j < i + band && j + 1 < n; j++) {
            const double *start = c + j * n_dims;
            double length2 = distance2(start, start + n_dims, n_dims);
            double product = along(x, start, n_dims);
            double part = length2 > 0 ? clamp(product / length2, 0, 1) : 0;
            double cost = distance2(x, start, n_dims) + part * (part * length2 - 2 * product);
            if (cost < least) {
                least = cost;
                places[i] = (double)j + part;
            }
        }
    }
}

void bf_curve_monotone(const double *x, const double *c, size_t n, size_t n_dims, size_t band,
                       double stiffness, double *costs, uint8_t *advances, double *places)
{
    /* Column k of row i is the place i + k - band, so an advance of a comes from k + 1 - a. */
    const size_t width = 2 * band + 1;
    const double penalty[4] = {stiffness, 0, stiffness, 4 * stiffness};
    double *before = costs + 2, *now = before + width + 3;
    for (size_t k = 0; k < 2 * (width + 3); k++)
        costs[k] = DBL_MAX / 2;
    for (size_t k = 0; k < width; k++)
        before[k] = 0;

    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < width; k++) {
            const double *from = before + k + 1;
            double least = from[-1];
            int advance = 1;
            for (int a = 0; a < 4; a++) {
                double cost = from[-a] + penalty[a];
                advance = cost < least ? a : advance;
                least = cost < least ? cost : least;
            }
            size_t j = i + k < band ? 0 : i + k - band < n ? i + k - band : n - 1;
            now[k] = least + distance2(x + i * n_dims, c + j * n_dims, n_dims);
            advances[i * width + k] = (uint8_t)advance;
        }
        double *swap = before;
        before = now;
        now = swap;
    }

    size_t best = band;
    for (size_t k = 0; k < width; k++)
        best = before[k] < before[best] ? k : best;
    for (size_t i = n; i--;) {
        places[i] = (double)(i + best) - (double)band;
        best = best + 1 - advances[i * width + best];
    }
}

double bf_curve_refine(const double *x, const double *c, size_t n, size_t n_dims, double stiffness,
                       double *scratch, double *places)
{
    /* The moves, places[i] - i, are a random walk: filter forward, then combine backward. */
    double *own = scratch, *own_sum = own + n, *past = own_sum + n, *past_sum = past + n;
    double weight = stiffness * 1e-9, sum = 0, freedom = 0;
    for (size_t i = 0; i < n; i++) {
        size_t j = segment(places[i], n);
        const double *start = c + j * n_dims;
        own[i] = distance2(start, start + n_dims, n_dims);
        own_sum[i] = along(x + i * n_dims, start, n_dims) + own[i] * ((double)j - (double)i);
        past[i] = weight + own[i];
        past_sum[i] = sum + own_sum[i];
        double kept = stiffness / (stiffness + past[i]);
        weight = kept * past[i];
        sum = kept * past_sum[i];
    }
    weight = sum = 0;
    for (size_t i = n; i--;) {
        double variance = 1 / (past[i] + weight);
        double step = (double)i + (past_sum[i] + sum) * variance - places[i];
        places[i] += clamp(step, -GREATEST_STEP, GREATEST_STEP);
        freedom += own[i] * variance;
        double kept = stiffness / (stiffness + weight + own[i]);
        weight = kept * (weight + own[i]);
        sum = kept * (sum + own_sum[i]);
    }
    for (size_t i = 1; i < n; i++)
        places[i] = clamp(places[i], places[i - 1] + LEAST_ADVANCE, DBL_MAX);
    return freedom;
}

double bf_curve_gather(const double *x, const double *c, size_t n, size_t n_dims,
                       const double *places, double weight, double *diagonal, double *beside,
                       double *sums)
{
    double total = 0;
    for (size_t i = 0; i < n; i++, x += n_dims) {
        size_t j = segment(places[i], n);
        double right = places[i] - (double)j, left = 1 - right;
        diagonal[j] += weight * left * left;
        diagonal[j + 1] += weight * right * right;
        beside[j] += weight * left * right;
        for (size_t d = 0, at = j * n_dims; d < n_dims; d++, at++) {
            double off = x[d] - left * c[at] - right * c[at + n_dims];
            total += off * off;
            sums[at] += weight * left * x[d];
            sums[at + n_dims] += weight * right * x[d];
        }
    }
    return total;
}
