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

/* Each shape's prefixes grow with the quotient, and the escape takes all that is left. */
static uint32_t take_quotient(bit_reader *reader, const uint32_t *prefixes) {
    uint32_t bits = 0, n_bits = 0, quotient = 0;
    for (; quotient < BF_ESCAPE; quotient++) {
        uint32_t n_more = (prefixes[quotient] & 15) - n_bits;
        bits = bits << n_more | take(reader, (int32_t)n_more);
        n_bits += n_more;
        if (bits == prefixes[quotient] >> 4) break;
    }
    return quotient;
}

static uint32_t take_residual(bit_reader *reader, bf_code code) {
    if (code.shift >= BF_PLAIN_SHIFT) return take(reader, BF_VALUE_BITS);
    uint32_t quotient = take_quotient(reader, bf_prefixes[code.shape]);
    if (quotient == BF_ESCAPE) return take(reader, BF_VALUE_BITS);
    return quotient << code.shift | take(reader, code.shift); /* below 14 * 2^20 */
}

static int32_t take_divisor(bit_reader *reader, int32_t previous) {
    if (!take(reader, 1)) return previous;
    int32_t length = (int32_t)take(reader, BF_LENGTH_BITS);
    if (length <= BF_VALUE_BITS) return (int32_t)take(reader, length);
    reader->has_failed = 1;
    return 0;
}

/* The error that a difference of 0 would leave. */
static int32_t error_of_zero(const bf_track *track, const bf_neighbours *neighbours,
                             uint32_t before) {
    int32_t error = bf_input_of(track, 0, before);
    for (int32_t i = 0; i < BF_STAGES; i++)
        error = bf_less(error, track->weights[i], track->backward[i]);
    error = bf_less(error, track->across[0], neighbours->error);
    return bf_less(error, track->across[1], neighbours->far_forward);
}

static void take_row(bit_reader *reader, bf_track *tracks, int32_t n_tracks, int32_t *means,
                     int32_t row, int32_t n_rows) {
    bf_neighbours neighbours = {0, 0, 0};
    uint32_t before = 0;
    for (bf_track *track = tracks; track < tracks + n_tracks; track++) {
        uint32_t folded = take_residual(reader, bf_code_of(track->scale));
        uint32_t residual = (folded >> 1) ^ (0u - (folded & 1));
        int32_t offset = bf_whole(error_of_zero(track, &neighbours, before));
        uint32_t difference = residual - (uint32_t)offset;
        int32_t learns = track->head_start < bf_learners(row) && bf_can_learn(track);
        int32_t input = bf_input_of(track, difference, before), step = bf_step(track, row);
        track->older_input = track->backward[0];
        bf_cross(track, &neighbours, bf_filter(track, input, learns, step), learns, step);
        bf_rescale(track, folded, bf_scale_shift(row, n_rows));
        before = difference;
        track->last += difference * (uint32_t)track->divisor;
        means[track->lead * n_rows + row] = bf_wrap24(track->last);
    }
}

int32_t bf_decode(const uint8_t *bytes, size_t n_bytes, int32_t *means, int32_t n_rows,
                  int32_t n_leads) {
    if (n_rows < 0 || n_rows > 65535 || n_leads < 0 || n_leads > 256) return -1;
    bit_reader reader = {bytes, n_bytes, 0, 0, 0};
    bf_track tracks[BF_GROUP_LEADS];
    memset(tracks, 0, sizeof tracks);
    int32_t lead = 0, divisor = 1;
    while (n_rows && lead < n_leads && !reader.has_failed) {
        int32_t n_tracks = 0;
        for (; lead < n_leads && n_tracks < BF_GROUP_LEADS && !reader.has_failed; lead++) {
            int32_t first = bf_wrap24(take(&reader, BF_VALUE_BITS));
            divisor = take_divisor(&reader, divisor);
            if (divisor) {
                uint32_t flags = take(&reader, BF_FLAG_BITS);
                bf_track_start(&tracks[n_tracks++], lead, first, divisor, flags);
            }
            for (int32_t row = 0; row < (divisor ? 1 : n_rows); row++)
                means[lead * n_rows + row] = first;
        }
        for (int32_t row = 1; row < n_rows && !reader.has_failed; row++)
            take_row(&reader, tracks, n_tracks, means, row, n_rows);
    }
    uint32_t padding = take(&reader, reader.n_bits);
    return reader.has_failed || reader.n_left || padding ? -1 : 0;
}
