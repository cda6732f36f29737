#include "bf_log.h"

#include "bf_math.h"

int32_t bf_log(int32_t a) {
    int32_t n_bits = bf_bit_length((uint32_t)a | 1);
    return 16 * n_bits - 32 + (int32_t)((uint32_t)a << (32 - n_bits) >> 27);
}

int32_t bf_exp(int32_t a) { return a < 0 ? 0 : (16 + (a & 15)) << (a >> 4) >> 4; }
