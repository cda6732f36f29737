/* The decoder of bf_codec.h, apart from the encoder so that boards can leave it out. */
#include "bf_codec.h"
#include "bf_predict.h"

typedef struct {
    const uint8_t *bytes;
    size_t n_left;
    uint32_t bits; /* the lowest n_bits are not taken yet */
    int32_t n_bits, has_failed;
} bit_reader;

/* n_bits <= 24. Past the end it gives zeros and marks the failure. */
static inline uint32_t take(bit_reader *reader, int32_t n_bits) {
    for (; reader->n_bits < n_bits; reader->n_bits += 8) {
        reader->bits <<= 8;
        if (reader->n_left) {
            reader->bits |= *reader->bytes++;
            reader->n_left--;
        } else {
            reader->has_failed = 1;
        }
    }
    reader->n_bits -= n_bits;
    return reader->bits >> reader->n_bits & ((1u << n_bits) - 1);
}

static uint32_t take_residual(bit_reader *reader, int32_t width) {
    if (width >= BF_PLAIN_WIDTH) return take(reader, BF_VALUE_BITS);
    uint32_t n_ones = 0;
    while (n_ones < BF_ESCAPE_ONES && take(reader, 1)) n_ones++;
    if (n_ones == 0) return take(reader, width);
    if (n_ones == BF_ESCAPE_ONES) return take(reader, BF_VALUE_BITS);
    int32_t n_low = bf_max(width - 1, 0);
    uint32_t folded = (1u << width) + ((n_ones - 1) << n_low) + take(reader, n_low);
    if (folded >> BF_VALUE_BITS) reader->has_failed = 1;
    return folded & 0xFFFFFF;
}

static int32_t take_divisor(bit_reader *reader, int32_t previous) {
    if (!take(reader, 1)) return previous;
    int32_t length = (int32_t)take(reader, BF_LENGTH_BITS);
    if (length <= BF_VALUE_BITS) return (int32_t)take(reader, length);
    reader->has_failed = 1;
    return 0;
}

static int32_t take_mean(bit_reader *reader, bf_track *track, bf_neighbours *neighbours,
                         int32_t step) {
    uint32_t folded = take_residual(reader, bf_width(track));
    bf_rescale(track, folded);
    uint32_t residual = (folded >> 1) ^ (0u - (folded & 1));
    uint32_t difference =
        (uint32_t)bf_wrap24(residual - (uint32_t)bf_whole(bf_error_of_zero(track, neighbours)));
    bf_advance(track, neighbours, (int32_t)(difference << BF_FRACTION_BITS), step);
    track->last = bf_wrap24((uint32_t)track->last + difference * (uint32_t)track->divisor);
    return track->last;
}

int32_t bf_decode(const uint8_t *bytes, size_t n_bytes, int32_t *means, int32_t n_rows,
                  int32_t n_leads) {
    if (n_rows < 0 || n_rows > 65535 || n_leads < 0 || n_leads > 256) return -1;
    bit_reader reader = {bytes, n_bytes, 0, 0, 0};
    bf_track tracks[BF_GROUP_LEADS];
    memset(tracks, 0, sizeof tracks);
    int32_t lead = 0, divisor = 1;
    for (int32_t group = 0; n_rows && lead < n_leads && !reader.has_failed; group++) {
        int32_t n_tracks = 0;
        for (; lead < n_leads && n_tracks < BF_GROUP_LEADS && !reader.has_failed; lead++) {
            int32_t first = bf_wrap24(take(&reader, BF_VALUE_BITS));
            divisor = take_divisor(&reader, divisor);
            if (divisor) bf_track_start(&tracks[n_tracks++], lead, first, divisor);
            for (int32_t row = 0; row < (divisor ? 1 : n_rows); row++)
                means[lead * n_rows + row] = first;
        }
        for (int32_t row = 1; row < n_rows && !reader.has_failed; row++) {
            int32_t step = bf_step(row, group == 0);
            bf_neighbours neighbours = {{0, 0}};
            for (bf_track *track = tracks; track < tracks + n_tracks; track++)
                means[track->lead * n_rows + row] = take_mean(&reader, track, &neighbours, step);
        }
    }
    uint32_t padding = take(&reader, reader.n_bits);
    return reader.has_failed || reader.n_left || padding ? -1 : 0;
}
