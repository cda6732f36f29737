#include "bf_pack.h"

#include "bf_math.h"

#define TILE 128 /* frames that stay in the cache while every lead is written into them */

/* Adding 1.5 * 2^52 leaves the rounded integer in the low bits, without a call to libm. */
static inline int32_t nearest(double value) {
    double shifted = value + 6755399441055744.0;
    uint64_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return (int32_t)(uint32_t)bits;
}

void bf_pack(const double *signal_uv, size_t n_leads, size_t n_frames, double count_uv,
             int32_t *held, uint8_t *frames) {
    const double counts_per_uv = 1 / count_uv;
    for (size_t start = 0; start < n_frames; start += TILE) {
        size_t n = n_frames - start < TILE ? n_frames - start : TILE;
        for (size_t lead = 0; lead < n_leads; lead++) {
            const double *source = signal_uv + lead * n_frames + start;
            uint8_t *target = frames + (start * n_leads + lead) * 3;
            int32_t count = held[lead];
            for (size_t i = 0; i < n; i++, target += n_leads * 3) {
                double value = source[i] * counts_per_uv;
                if (value * value < 8388607.0 * 8388607.0) count = nearest(value);
                else if (value > 0) count = 8388607;
                else if (value < 0) count = value <= -8388607.5 ? -8388608 : -8388607;
                bf_store24(target, count);
            }
            held[lead] = count;
        }
    }
}
