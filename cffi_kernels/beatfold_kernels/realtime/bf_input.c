#include "bf_input.h"

#include "bf_math.h"

#define N_EVENTS 64
#define BIOSEMI_NEW_EPOCH (1 << 16) /* says nothing about the subject */

void bf_input_init(bf_input *input, void *arena, int32_t n_leads, int32_t frame_bytes,
                   int32_t layout, int32_t decimation) {
    input->n_leads = n_leads;
    input->frame_bytes = frame_bytes;
    input->layout = layout;
    input->decimation = decimation;
    input->n_frames = input->n_lost = input->n_carried = 0;
    input->status = -1;
    input->carry = bf_take(arena, (size_t)frame_bytes);
    input->row = bf_take(arena, 3 * (size_t)n_leads);
    for (int32_t i = 0; i < 2; i++)
        bf_halve_init(&input->stages[i], arena, i < decimation / 2 ? n_leads : 0);
    bf_queue_init(&input->events, arena, N_EVENTS);
}

const uint8_t *bf_input_frame(bf_input *input, const uint8_t **bytes, const uint8_t *end) {
    const uint8_t *first = *bytes;
    size_t wanted = (size_t)(input->frame_bytes - input->n_carried), left = (size_t)(end - first);
    size_t taken = wanted < left ? wanted : left;
    *bytes += taken;
    if (taken == (size_t)input->frame_bytes) return first;
    memcpy(input->carry + input->n_carried, first, taken);
    input->n_carried = taken == wanted ? 0 : input->n_carried + (int32_t)taken;
    return taken == wanted ? input->carry : NULL;
}

static int32_t unpack_ads(const bf_input *input, const uint8_t *frame, uint8_t *row) {
    for (int32_t lead = 0; lead < input->n_leads; lead++, frame += 3, row += 3) {
        if (lead % 8 == 0) {
            if (frame[0] >> 4 != 0xC) return 0;
            frame += 3;
        }
        row[0] = frame[2], row[1] = frame[1], row[2] = frame[0];
    }
    return 1;
}

int32_t bf_input_convert(bf_input *input, const uint8_t *frame, uint8_t *out) {
    const uint8_t *row = frame;
    if (input->layout == BF_LAYOUT_ADS) {
        if (!unpack_ads(input, frame, input->row)) return -1;
        row = input->row;
    } else if (input->layout == BF_LAYOUT_STATUS) {
        int32_t status = bf_load24(frame + input->frame_bytes - 3) & 0xFFFFFF & ~BIOSEMI_NEW_EPOCH;
        if (status != input->status)
            bf_queue_put(&input->events, (uint32_t)input->n_frames, (uint32_t)status);
        input->status = status;
    }
    int32_t index = input->n_frames++;
    if (input->decimation == 1) {
        memcpy(out, row, 3 * (size_t)input->n_leads);
        return 1;
    }
    /* After a gap, wait for a frame on the grid of the lower rate. */
    if (!input->stages[0].n_held && index % input->decimation) return 0;
    if (input->decimation == 2) return bf_halve_push(&input->stages[0], row, out);
    return bf_halve_push(&input->stages[0], row, input->row) &&
           bf_halve_push(&input->stages[1], input->row, out);
}

int32_t bf_input_skip(bf_input *input, int32_t n_frames) {
    input->n_frames += n_frames;
    input->n_lost += n_frames;
    input->n_carried = input->stages[0].n_held = input->stages[1].n_held = 0;
    return (input->n_frames + input->decimation - 1) / input->decimation;
}

int32_t bf_input_rows(const bf_input *input, int32_t n_frames) {
    for (int32_t i = 0; i < input->decimation / 2; i++) n_frames = bf_halve_count(n_frames);
    return n_frames;
}

/* The mean size in sixteenths of a bit of the differences at a lag: wild channels count little. */
static int32_t unlikeness(const uint8_t *bytes, int32_t n, int32_t lag) {
    int32_t bits = 0;
    for (int32_t i = 0; i < n; i++, bytes += 3)
        bits += bf_bit_length((uint32_t)bf_abs(bf_load24(bytes + 3 * lag) - bf_load24(bytes)));
    return 16 * bits / n;
}

int32_t bf_count_channels(const uint8_t *bytes, size_t n_bytes, int32_t most) {
    int32_t n_samples = (int32_t)(n_bytes < 1 << 20 ? n_bytes / 3 : 1 << 18);
    int32_t n = bf_min(n_samples - most, most + 256), least = INT32_MAX, best = 0, worst = 0;
    if (most < 1 || n < 32) return 0;
    for (int32_t lag = 1; lag <= most; lag++) {
        int32_t bits = unlikeness(bytes, n, lag);
        worst = bf_max(worst, bits);
        /* Multiples of the count do about as well as the count itself. */
        if (bits < least - 8) least = bits, best = lag;
    }
    return worst - least >= 2 * 16 ? best : 0;
}
