#include "bf_evidence.h"

#include "bf_log.h"
#include "bf_math.h"

#define UNIT (8 * BF_OCTAVE) /* ratios are held times 256 */
#define NOISE_TICKS 70 /* each side of a peak */
#define ALIVE_TICKS 130
#define BEST_QUALITY 64

static const bf_peak *at(const bf_evidence *evidence, int32_t i) {
    return &evidence->peaks[(uint32_t)i % BF_PEAKS];
}

/* The nearest peak that is `n_ticks` from peak i in the direction `step`, or the farthest. */
static int32_t reach(const bf_evidence *evidence, int32_t i, int32_t step, int32_t n_ticks) {
    int32_t tick = at(evidence, i)->tick, limit = step < 0 ? evidence->first : evidence->end - 1;
    while (i != limit && (at(evidence, i)->area_tick - tick) * step < n_ticks) i += step;
    return i;
}

void bf_evidence_noise(const bf_evidence *evidence, int32_t i, int32_t *noise) {
    const bf_peak *to = at(evidence, reach(evidence, i, 1, NOISE_TICKS));
    int32_t n_before = 2 * NOISE_TICKS - bf_min(to->area_tick - at(evidence, i)->tick, NOISE_TICKS);
    const bf_peak *from = at(evidence, reach(evidence, i, -1, n_before));
    uint32_t n_ticks = (uint32_t)bf_max(to->area_tick - from->area_tick, 1);
    for (int32_t c = 0; c < evidence->n_channels; c++)
        noise[c] = (int32_t)((to->area[c] - from->area[c]) / n_ticks);
}

/* The highest of channel c's peaks `from` to `to` that is lower than `ceiling`. */
static int32_t highest(const bf_evidence *evidence, int32_t c, int32_t from, int32_t to,
                       int32_t ceiling) {
    int32_t best = 0;
    for (int32_t i = from; i <= to; i++)
        if (at(evidence, i)->height[c] < ceiling) best = bf_max(best, at(evidence, i)->height[c]);
    return best;
}

void bf_evidence_guess_levels(bf_evidence *evidence, int32_t from, int32_t rank) {
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t level = INT16_MAX;
        for (int32_t i = 0; i <= rank; i++) {
            int32_t next = highest(evidence, c, from, evidence->end - 1, level - BF_OCTAVE / 2);
            if (next || !i) level = next;
        }
        evidence->level[c] = (int16_t)(16 * level);
    }
}

int32_t bf_evidence_negligible(const bf_evidence *evidence, int32_t i) {
    for (int32_t c = 0; c < evidence->n_channels; c++)
        if (at(evidence, i)->height[c] > evidence->level[c] / 16 - 48) return 0;
    return 1;
}

static int32_t ratio(int32_t difference) { return bf_exp(UNIT + bf_min(difference, 64)); }

/* From 1 to 4096. Quality is a QRS against the noise; beyond the best, leads count alike. */
static int32_t weight(int32_t quality) {
    return bf_exp(bf_max(12 * BF_OCTAVE + bf_min(quality - BEST_QUALITY, 0) * 10 / 4, 0));
}

bf_verdict bf_evidence_judge(const bf_evidence *evidence, int32_t i) {
    int32_t noise[BF_CHANNELS], sum = 0, size = 0, capped = 0, ground = 0;
    int32_t from = reach(evidence, i, -1, ALIVE_TICKS), to = reach(evidence, i, 1, ALIVE_TICKS);
    bf_evidence_noise(evidence, i, noise);
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t level = evidence->level[c] / 16, excess = at(evidence, i)->height[c] - level;
        /* A lead that has gone flat has no noise either: it needs a QRS on both sides. */
        int32_t before = highest(evidence, c, from, i, INT16_MAX);
        int32_t after = highest(evidence, c, i, to, INT16_MAX);
        int32_t alive = bf_min(level, bf_min(before, after) + 16);
        int32_t share = weight(alive - noise[c] - bf_max(excess - 32, 0) * 2);
        sum += share;
        size += share * ratio(excess);
        /* An artefact in one lead must not outvote the silence of the others. */
        capped += share * ratio(bf_min(excess, 0 + (excess - 0) * 2 / 16));
        ground += share * ratio(noise[c] - level);
    }
    size = bf_log(size / sum + 1);
    ground = ground / sum + 1;
    int32_t threshold = bf_log(60 + ground * 20 / 16);
    int32_t score = (bf_log(capped / sum + 1) - threshold) * 16 / 4 + 30;
    return (bf_verdict){(int16_t)(size - UNIT), (int16_t)(size - bf_log(ground)), (int16_t)score};
}

int32_t bf_evidence_steer(const bf_evidence *evidence, bf_channel *channels) {
    int32_t noise[BF_CHANNELS], gain[BF_CHANNELS], top = INT16_MIN, sum = 0, size = 0, ground = 0;
    const bf_peak *peak = at(evidence, evidence->end - 1);
    bf_evidence_noise(evidence, evidence->end - 1, noise);
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t level = bf_max(evidence->level[c] / 16, noise[c]);
        int32_t quality = bf_min(level - noise[c], 48);
        gain[c] = 2 * quality - level;
        top = bf_max(top, gain[c]);
        int32_t share = weight(quality);
        sum += share;
        size += share * ratio(peak->height[c] - level);
        ground += share * ratio(noise[c] - level);
    }
    for (int32_t c = 0; c < evidence->n_channels; c++)
        channels[c].gain = bf_exp(12 * BF_OCTAVE + gain[c] - top);
    return size > bf_min(64 * sum + ground, 160 * sum);
}
