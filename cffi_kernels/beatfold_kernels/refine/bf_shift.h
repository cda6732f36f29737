/* Moves a cycle by a fraction of a sample and takes its baseline out. */
#ifndef BF_SHIFT_H
#define BF_SHIFT_H
#include <stddef.h>

/* out[lead][i] = sum over k of taps[k] * in[lead][i + k], less the baseline.
 * in[n_leads][n_samples + n_taps - 1], with n_taps a multiple of 8. The baseline runs straight
 * between nodes[n_leads][n_nodes], which lie `spacing` samples apart from sample 0 to past the
 * last one. */
void bf_shift(const double *in, size_t n_leads, size_t n_samples, const double *taps,
              size_t n_taps, const double *nodes, size_t n_nodes, size_t spacing, double *out);

#endif
