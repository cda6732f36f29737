#include "bf_edf.h"

static void decode_16(const uint8_t *restrict raw, size_t n, double gain, double offset,
                      double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        int32_t bits = raw[2 * i] | raw[2 * i + 1] << 8;
        out[i] = ((bits ^ 0x8000) - 0x8000) * gain + offset;
    }
}

static uint32_t word(const uint8_t *raw) {
    return raw[0] | (uint32_t)raw[1] << 8 | (uint32_t)raw[2] << 16 | (uint32_t)raw[3] << 24;
}

static int32_t signed_24(uint32_t bits) {
    return (int32_t)((bits & 0xFFFFFF) ^ 0x800000) - 0x800000;
}

static void decode_24(const uint8_t *restrict raw, size_t n, double gain, double offset,
                      double *restrict out) {
    size_t i = 0;
    /* Four samples fill three words, which compilers load whole. */
    for (; i + 4 <= n; i += 4, raw += 12) {
        uint32_t a = word(raw), b = word(raw + 4), c = word(raw + 8);
        out[i] = signed_24(a) * gain + offset;
        out[i + 1] = signed_24(a >> 24 | b << 8) * gain + offset;
        out[i + 2] = signed_24(b >> 16 | c << 16) * gain + offset;
        out[i + 3] = signed_24(c >> 8) * gain + offset;
    }
    for (; i < n; i++, raw += 3) {
        out[i] = signed_24(raw[0] | (uint32_t)raw[1] << 8 | (uint32_t)raw[2] << 16) * gain + offset;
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
