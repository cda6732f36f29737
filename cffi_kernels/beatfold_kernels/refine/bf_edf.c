#include "bf_edf.h"

static void decode_16(const uint8_t *restrict raw, size_t n, double gain, double offset,
                      double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        int32_t bits = raw[2 * i] | raw[2 * i + 1] << 8;
        out[i] = ((bits ^ 0x8000) - 0x8000) * gain + offset;
    }
}

static void decode_24(const uint8_t *restrict raw, size_t n, double gain, double offset,
                      double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        int32_t bits = raw[3 * i] | raw[3 * i + 1] << 8 | (int32_t)raw[3 * i + 2] << 16;
        out[i] = ((bits ^ 0x800000) - 0x800000) * gain + offset;
    }
}

void bf_edf_decode(const bf_edf_layout *layout, const uint8_t *raw, size_t first, size_t n_samples,
                   double *out, size_t out_stride) {
    for (size_t done = 0; done < n_samples;) {
        size_t record = (first + done) / layout->per_record;
        size_t within = (first + done) % layout->per_record;
        size_t n = layout->per_record - within;
        if (n > n_samples - done) {
            n = n_samples - done;
        }
        const uint8_t *base = raw + record * layout->record_bytes + within * layout->width;
        for (size_t lead = 0; lead < layout->n_leads; lead++) {
            const uint8_t *from = base + layout->starts[lead];
            double *to = out + lead * out_stride + done;
            if (layout->width == 3) {
                decode_24(from, n, layout->gains[lead], layout->offsets[lead], to);
            } else {
                decode_16(from, n, layout->gains[lead], layout->offsets[lead], to);
            }
        }
        done += n;
    }
}
