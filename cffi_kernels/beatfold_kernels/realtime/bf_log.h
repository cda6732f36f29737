/* Base-2 logarithms in sixteenths of an octave, linear within each octave. */
#ifndef BF_LOG_H
#define BF_LOG_H
#include <stdint.h>

#define BF_OCTAVE 16

/* 16 log2(a), for a >= 1. */
int32_t bf_log(int32_t a);

/* 2^(a / 16), rounded down, for a < 16 * 27; 0 for negative a. */
int32_t bf_exp(int32_t a);

#endif
