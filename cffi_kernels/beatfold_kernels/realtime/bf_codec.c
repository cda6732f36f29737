/* The encoder. The format is in docs/codec.md, the decoder in bf_decode.c. */
#include "bf_codec.h"

#include "bf_predict.h"

#define MOST_BYTES_AT_ONCE 8 /* a lead's header or one residual, with the bits waiting */

typedef struct {
    uint8_t *next;
    uint32_t bits; /* the lowest n_bits are waiting for a whole byte */
    int32_t n_bits;
} bit_writer;

struct bf_encoder {
    const uint32_t *sums;
    const int32_t *base;
    int32_t n_rows, n_leads, n_beats;
    int32_t n_headers; /* leads whose header is written */
    int32_t divisor;   /* in the last header */
    int32_t n_tracks, is_first_group, is_done;
    int32_t row;   /* 0 while the group's headers are written */
    int32_t place; /* the next track in this row */
    bf_neighbours neighbours;
    bit_writer writer;
    bf_track tracks[BF_GROUP_LEADS];
};

/* n_bits <= 24 and value < 2^n_bits. */
BF_INLINE void put(bit_writer *writer, uint32_t value, int32_t n_bits) {
    writer->bits = writer->bits << n_bits | value;
    writer->n_bits += n_bits;
    while (writer->n_bits >= 8) {
        writer->n_bits -= 8;
        *writer->next++ = (uint8_t)(writer->bits >> writer->n_bits);
    }
}

/* A Rice code whose first step is twice as wide, which suits Gaussian noise. */
BF_INLINE void put_residual(bit_writer *writer, uint32_t folded, int32_t width) {
    int32_t n_bits = width + 1;
    if (width >= BF_PLAIN_WIDTH) {
        n_bits = BF_VALUE_BITS;
    } else if (folded >> width) {
        int32_t n_low = bf_max(width - 1, 0);
        uint32_t n_ones = ((folded - (1u << width)) >> n_low) + 1;
        if (n_ones < BF_ESCAPE_ONES) {
            put(writer, (2u << n_ones) - 2, (int32_t)n_ones + 1);
            folded &= (1u << n_low) - 1;
            n_bits = n_low;
        } else {
            put(writer, (1u << BF_ESCAPE_ONES) - 1, BF_ESCAPE_ONES);
            n_bits = BF_VALUE_BITS;
        }
    }
    put(writer, folded, n_bits);
}

/* bf_divide_rounded, but unsigned inside, so that no sum can overflow it. */
BF_INLINE int32_t mean_of(uint32_t sum, int32_t base, int32_t n_beats) {
    uint32_t n = (uint32_t)n_beats, excess = sum - n * (uint32_t)base;
    uint32_t sign = (uint32_t)((int32_t)excess >> 31);
    uint32_t size = ((excess ^ sign) - sign + n / 2) / n;
    return bf_wrap24((uint32_t)base + (size ^ sign) - sign);
}

/* Writes the next lead's first value and the greatest divisor of its differences (0 if it is
 * constant). Returns the rows read, which are few unless there is such a divisor. */
static int32_t put_header(bf_encoder *encoder) {
    int32_t lead = encoder->n_headers++, base = encoder->base[lead], row = 1;
    const uint32_t *sum = encoder->sums + lead;
    int32_t first = mean_of(*sum, base, encoder->n_beats), divisor = 0;
    for (; row < encoder->n_rows && divisor != 1; row++) {
        sum += encoder->n_leads;
        int32_t rest = bf_abs(mean_of(*sum, base, encoder->n_beats) - first);
        if (divisor) rest %= divisor;
        while (rest) {
            int32_t next = divisor % rest;
            divisor = rest;
            rest = next;
        }
    }
    put(&encoder->writer, (uint32_t)first & 0xFFFFFF, BF_VALUE_BITS);
    put(&encoder->writer, divisor != encoder->divisor, 1);
    if (divisor != encoder->divisor) {
        int32_t length = bf_bit_length((uint32_t)divisor);
        put(&encoder->writer, (uint32_t)length, BF_LENGTH_BITS);
        put(&encoder->writer, (uint32_t)divisor, length);
    }
    encoder->divisor = divisor;
    if (divisor) bf_track_start(&encoder->tracks[encoder->n_tracks++], lead, first, divisor);
    return row;
}

/* Writes on in the current row, until it ends or the output has passed `limit`. */
BF_INLINE void put_values(bf_encoder *encoder, const uint8_t *limit, int32_t step) {
    const uint32_t *sums = encoder->sums + encoder->row * encoder->n_leads;
    bf_track *track = encoder->tracks + encoder->place;
    const bf_track *end = encoder->tracks + encoder->n_tracks;
    bit_writer writer = encoder->writer;
    bf_neighbours neighbours = encoder->neighbours;
    do {
        int32_t mean = mean_of(sums[track->lead], encoder->base[track->lead], encoder->n_beats);
        uint32_t difference = (uint32_t)((mean - track->last) / track->divisor);
        track->last = mean;
        int32_t residual = bf_whole(
            bf_advance(track, &neighbours, (int32_t)(difference << BF_FRACTION_BITS), step));
        uint32_t folded = (uint32_t)((residual * 2) ^ (residual >> 31));
        int32_t width = bf_width(track);
        bf_rescale(track, folded);
        put_residual(&writer, folded, width);
    } while (++track < end && writer.next <= limit);
    encoder->place = (int32_t)(track - encoder->tracks);
    encoder->writer = writer;
    encoder->neighbours = neighbours;
}

static void put_row(bf_encoder *encoder, const uint8_t *limit) {
    int32_t step = bf_step(encoder->row, encoder->is_first_group);
    /* Two copies of the loop: the usual one has no code for adapting. */
    if (step) {
        put_values(encoder, limit, step);
    } else {
        put_values(encoder, limit, 0);
    }
    if (encoder->place < encoder->n_tracks) return;
    encoder->place = 0;
    encoder->neighbours = (bf_neighbours){{0, 0}};
    if (++encoder->row == encoder->n_rows)
        encoder->row = encoder->n_tracks = encoder->is_first_group = 0;
}

size_t bf_encoder_bytes(int32_t n_leads) {
    (void)n_leads;
    return sizeof(bf_encoder);
}

bf_encoder *bf_encoder_start(void *memory, const uint32_t *sums, const int32_t *base,
                             int32_t n_rows, int32_t n_leads, int32_t n_beats) {
    bf_encoder *encoder = memset(memory, 0, sizeof(bf_encoder));
    encoder->sums = sums;
    encoder->base = base;
    encoder->n_rows = n_rows;
    encoder->n_leads = n_rows > 0 ? n_leads : 0;
    encoder->n_beats = n_beats;
    encoder->divisor = encoder->is_first_group = 1;
    return encoder;
}

size_t bf_encode(bf_encoder *encoder, uint8_t *out, size_t capacity) {
    if (capacity < MOST_BYTES_AT_ONCE) return 0;
    const uint8_t *limit = out + (capacity - MOST_BYTES_AT_ONCE);
    size_t n_scanned = 0; /* constant leads take much reading and little room */
    encoder->writer.next = out;
    while (!encoder->is_done && encoder->writer.next <= limit && n_scanned / 16 < capacity) {
        if (encoder->row) {
            put_row(encoder, limit);
        } else if (encoder->n_headers < encoder->n_leads && encoder->n_tracks < BF_GROUP_LEADS) {
            n_scanned += (size_t)put_header(encoder);
        } else if (encoder->n_tracks) {
            encoder->row = 1;
        } else {
            put(&encoder->writer, 0, -encoder->writer.n_bits & 7);
            encoder->is_done = 1;
        }
    }
    return (size_t)(encoder->writer.next - out);
}

int32_t bf_encoder_done(const bf_encoder *encoder) { return encoder->is_done; }
