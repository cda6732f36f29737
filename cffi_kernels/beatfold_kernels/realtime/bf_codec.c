/* The encoder. The format is in docs/codec.md, the decoder in bf_decode.c. */
#include "bf_codec.h"

#include "bf_predict.h"

#define MOST_BYTES_AT_ONCE 12 /* that a lead's header or one residual can touch */
#define N_PROBES 48           /* rows that are read to judge a lead */
#define READS_PER_BYTE 16     /* a call's allowance for reading headers' rows */

typedef struct {
    uint8_t *next;
    uint32_t bits; /* the lowest n_bits are waiting for a whole byte */
    int32_t n_bits;
} bit_writer;

/* A glance at a signal, on which a header's flags are chosen. */
typedef struct {
    int32_t swing;     /* change over milliseconds: mains and heart */
    int32_t roughness; /* fourth differences: noise near half the rate */
} sketch;

struct bf_encoder {
    const uint32_t *sums;
    const int32_t *base;
    int32_t n_rows, n_leads, n_beats;
    int32_t n_headers; /* leads whose header is written */
    int32_t divisor;   /* in the last header */
    int32_t n_tracks, is_done;
    int32_t row;   /* 0 while the group's headers are written */
    int32_t place; /* the next track in this row */
    bit_writer writer;
    bf_track tracks[BF_GROUP_LEADS];
    int32_t roughness[BF_GROUP_LEADS]; /* of what each track last coded */
};

/* n_bits <= 24 and value < 2^n_bits. Storing four bytes each time is cheaper than a loop. */
BF_INLINE void put(bit_writer *writer, uint32_t value, int32_t n_bits) {
    uint32_t bits = writer->bits << n_bits | value;
    int32_t n_waiting = writer->n_bits + n_bits;
    uint32_t word = bits << (-n_waiting & 31);
    uint8_t *next = writer->next;
    next[0] = (uint8_t)(word >> 24);
    next[1] = (uint8_t)(word >> 16);
    next[2] = (uint8_t)(word >> 8);
    next[3] = (uint8_t)word;
    *writer = (bit_writer){next + (n_waiting >> 3), bits, n_waiting & 7};
}

BF_INLINE void put_residual(bit_writer *writer, uint32_t folded, bf_code code) {
    uint32_t quotient = folded >> code.shift;
    if (quotient < BF_ESCAPE && code.shift <= BF_VALUE_BITS - BF_ESCAPE) { /* fits one put */
        uint32_t prefix = bf_prefixes[code.shape][quotient];
        put(writer, folded + (((prefix >> 4) - quotient) << code.shift),
            (int32_t)(prefix & 15) + code.shift);
        return;
    }
    int32_t n_low = BF_VALUE_BITS;
    if (code.shift < BF_PLAIN_SHIFT) {
        uint32_t prefix = bf_prefixes[code.shape][bf_min((int32_t)quotient, BF_ESCAPE)];
        put(writer, prefix >> 4, (int32_t)(prefix & 15));
        if (quotient < BF_ESCAPE) n_low = code.shift;
    }
    put(writer, folded & ((1u << n_low) - 1), n_low);
}

/* The mean of bf_codec.h. It is unsigned inside, so that no sum can overflow it. */
BF_INLINE uint32_t mean_of(uint32_t sum, int32_t base, int32_t n_beats) {
    uint32_t excess = sum - (uint32_t)n_beats * (uint32_t)base, half = (uint32_t)n_beats >> 1;
    excess = (int32_t)excess < 0 ? excess - half : excess + half;
    return (uint32_t)base + (uint32_t)((int32_t)excess / n_beats);
}

static int32_t mean_at(const bf_encoder *encoder, int32_t row, int32_t lead) {
    uint32_t sum = encoder->sums[row * encoder->n_leads + lead];
    return bf_wrap24(mean_of(sum, encoder->base[lead], encoder->n_beats));
}

/* The greatest divisor of a lead's differences, 0 if it is constant. Few rows are read unless
 * there is such a divisor. */
static int32_t find_divisor(const bf_encoder *encoder, int32_t lead, size_t *n_read) {
    int32_t first = mean_at(encoder, 0, lead), divisor = 0, row = 1;
    for (; row < encoder->n_rows && divisor != 1; row++) {
        int32_t rest = bf_abs(mean_at(encoder, row, lead) - first);
        while (rest) {
            int32_t next = divisor % rest;
            divisor = rest;
            rest = next;
        }
    }
    *n_read += (size_t)row;
    return divisor;
}

/* Sketches a lead alone, and less `other`. No sum of N_PROBES terms below 2^24 can overflow. */
static void sketch_both(const bf_encoder *encoder, int32_t lead, int32_t other, sketch both[2]) {
    int32_t stride = encoder->n_rows / N_PROBES + 1;
    for (int32_t is_fine = 0; is_fine < 2; is_fine++) {
        int32_t order = is_fine ? 4 : 1, before[2][4] = {{0}}, totals[2] = {0, 0};
        for (int32_t i = 0, row = 0; i < N_PROBES && row < encoder->n_rows; i++) {
            int32_t value = mean_at(encoder, row, lead);
            int32_t values[2] = {value, value - mean_at(encoder, row, other)};
            for (int32_t j = 0; j < 2; j++) {
                for (int32_t k = 0; k < order; k++) {
                    int32_t difference = values[j] - before[j][k];
                    before[j][k] = values[j];
                    values[j] = difference;
                }
                if (i >= order) totals[j] += bf_min(bf_abs(values[j]), 0xFFFFFF);
            }
            row += is_fine ? 1 : stride;
        }
        for (int32_t j = 0; j < 2; j++)
            *(is_fine ? &both[j].roughness : &both[j].swing) = totals[j];
    }
}

/* Any flags decode; these are only a good guess. Linking must take away a third of the swing and
 * bring in little more noise than the lead has itself. */
static uint32_t choose_flags(bf_encoder *encoder, int32_t lead, int32_t divisor) {
    const bf_track *track = &encoder->tracks[encoder->n_tracks];
    int32_t can_link = encoder->n_tracks && track[-1].divisor == divisor;
    sketch both[2];
    sketch_both(encoder, lead, can_link ? track[-1].lead : lead, both);
    int32_t is_linked = can_link && both[1].swing < both[0].swing - both[0].swing / 3 &&
                        both[1].roughness / 2 <= both[0].roughness;
    int32_t roughness = both[is_linked].roughness, earlier = encoder->roughness[encoder->n_tracks];
    encoder->roughness[encoder->n_tracks] = roughness;
    int32_t is_settled =
        is_linked == -track->link && roughness / 2 < earlier && earlier / 2 < roughness;
    return (uint32_t)(is_linked * BF_LINKED + is_settled * BF_SETTLED);
}

static void put_header(bf_encoder *encoder, size_t *n_read) {
    int32_t lead = encoder->n_headers++;
    int32_t first = mean_at(encoder, 0, lead), divisor = find_divisor(encoder, lead, n_read);
    put(&encoder->writer, (uint32_t)first & 0xFFFFFF, BF_VALUE_BITS);
    if (divisor == encoder->divisor) {
        put(&encoder->writer, 0, 1);
    } else {
        int32_t length = bf_bit_length((uint32_t)divisor);
        put(&encoder->writer, 1u << BF_LENGTH_BITS | (uint32_t)length, 1 + BF_LENGTH_BITS);
        put(&encoder->writer, (uint32_t)divisor, length);
    }
    encoder->divisor = divisor;
    if (!divisor) return;
    uint32_t flags = choose_flags(encoder, lead, divisor);
    *n_read += 4 * N_PROBES;
    put(&encoder->writer, flags, BF_FLAG_BITS);
    bf_track_start(&encoder->tracks[encoder->n_tracks++], lead, first, divisor, flags);
}

/* Leaves the folded residuals of the current row in the tracks. */
BF_APART void predict_row(bf_encoder *encoder) {
    int32_t row = encoder->row, learners = bf_learners(row);
    const uint32_t *sums = encoder->sums + row * encoder->n_leads;
    const bf_track *end = encoder->tracks + encoder->n_tracks;
    const int32_t *base = encoder->base, n_beats = encoder->n_beats;
    bf_track *track = encoder->tracks;
    uint32_t before = 0;
    do {
        uint32_t mean = mean_of(sums[track->lead], base[track->lead], n_beats);
        uint32_t difference = (uint32_t)((int32_t)(mean - track->last) / track->divisor);
        track->last = mean;
        track->value = bf_input_of(track, difference, before);
        before = difference;
    } while (++track < end);
    bf_neighbours neighbours = {0, 0, 0};
    track = encoder->tracks;
    do {
        int32_t step, error;
        /* Two copies of the predictor: the usual one has no code for learning. */
        if (track->head_start < learners && (step = bf_step(track, row)) != 0) {
            error = bf_cross(track, &neighbours, bf_filter(track, track->value, step), step);
        } else {
            error = bf_cross(track, &neighbours, bf_filter(track, track->value, 0), 0);
        }
        int32_t residual = bf_whole(error);
        track->value = (residual * 2) ^ (residual >> 31);
    } while (++track < end);
}

/* Writes on in the current row, until it ends or the output has passed `limit`. */
BF_APART void put_row(bf_encoder *encoder, const uint8_t *limit) {
    int32_t scale_shift = bf_scale_shift(encoder->row, encoder->n_rows);
    bf_track *track = encoder->tracks + encoder->place;
    const bf_track *end = encoder->tracks + encoder->n_tracks;
    bit_writer writer = encoder->writer;
    do {
        uint32_t folded = (uint32_t)track->value;
        bf_code code = bf_code_of(track);
        bf_rescale(track, folded, scale_shift);
        put_residual(&writer, folded, code);
    } while (++track < end && writer.next <= limit);
    encoder->writer = writer;
    encoder->place = track < end ? (int32_t)(track - encoder->tracks) : 0;
    if (track == end && ++encoder->row == encoder->n_rows) encoder->row = encoder->n_tracks = 0;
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
    encoder->divisor = 1;
    return encoder;
}

size_t bf_encode(bf_encoder *encoder, uint8_t *out, size_t capacity) {
    if (capacity < MOST_BYTES_AT_ONCE) return 0;
    const uint8_t *limit = out + (capacity - MOST_BYTES_AT_ONCE);
    size_t n_read = 0; /* constant leads take much reading and little room */
    encoder->writer.next = out;
    while (!encoder->is_done && encoder->writer.next <= limit) {
        if (encoder->row) {
            if (encoder->place == 0) predict_row(encoder);
            put_row(encoder, limit);
        } else if (encoder->n_headers < encoder->n_leads && encoder->n_tracks < BF_GROUP_LEADS) {
            if (n_read / READS_PER_BYTE >= capacity) break;
            put_header(encoder, &n_read);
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
