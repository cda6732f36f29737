#include "bf_evidence.h"

#include "bf_log.h"
#include "bf_math.h"

#define UNIT (8 * BF_OCTAVE)    /* ratios are held times 256 */
#define FULL (12 * BF_OCTAVE)   /* the greatest weight or gain: 4096 */
#define REMOTE (3 * BF_OCTAVE)  /* from its level, a peak is unlike any QRS of that lead */
#define NOISE_TICKS 70          /* each side of a peak */
#define ALIVE_TICKS 130         /* each side of a peak, in which a live lead shows a QRS */
#define ALIVE_MARGIN 28         /* by which that QRS may fall short of the level */
#define BEST_QUALITY 74         /* a QRS 25 times the noise */
#define STEADY_QUALITY 48       /* above it the gains stand still, and so does the QRS's centre */

static const bf_peak *at(const bf_evidence *evidence, int32_t i) {
    return &evidence->peaks[(uint32_t)i % BF_PEAKS];
}

/* The nearest peak that is `n_ticks` from peak i in the direction `step`, or the farthest. */
static int32_t reach(const bf_evidence *evidence, int32_t i, int32_t step, int32_t n_ticks) {
    int32_t tick = at(evidence, i)->tick, limit = step < 0 ? evidence->first : evidence->end - 1;
    while (i != limit && (at(evidence, i)->area_tick - tick) * step < n_ticks) i += step;
    return i;
}

static int32_t mean_log(const bf_peak *from, const bf_peak *to, int32_t c) {
    return 8 * (uint16_t)(to->area[c] - from->area[c]) / bf_max(to->area_tick - from->area_tick, 1);
}

void bf_evidence_noise(const bf_evidence *evidence, int32_t i, int32_t *noise) {
    const bf_peak *peak = at(evidence, i), *to = at(evidence, reach(evidence, i, 1, NOISE_TICKS));
    int32_t n_before = 2 * NOISE_TICKS - bf_min(to->area_tick - peak->tick, NOISE_TICKS);
    const bf_peak *from = at(evidence, reach(evidence, i, -1, n_before));
    int32_t n_side = bf_min(peak->area_tick - from->area_tick, to->area_tick - peak->area_tick);
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        noise[c] = mean_log(from, to, c);
        if (n_side < NOISE_TICKS / 2) continue;
        /* Where noise begins or ends, the peak belongs to the noisy side. */
        int32_t worse = bf_max(mean_log(from, peak, c), mean_log(peak, to, c));
        noise[c] = bf_max(noise[c], worse - 12);
    }
}

/* The highest of channel c's peaks `from` to `to`, or `enough` as soon as one reaches that. */
static int32_t highest(const bf_evidence *evidence, int32_t c, int32_t from, int32_t to,
                       int32_t enough) {
    int32_t best = 0;
    for (int32_t i = from; i <= to && best < enough; i++)
        best = bf_max(best, at(evidence, i)->height[c]);
    return bf_min(best, enough);
}

void bf_evidence_guess_levels(bf_evidence *evidence, int32_t from, int32_t modest) {
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t top = highest(evidence, c, from, evidence->end - 1, INT16_MAX), next = 0;
        for (int32_t i = from; modest && i < evidence->end; i++) {
            int32_t height = at(evidence, i)->height[c];
            if (height < top - BF_OCTAVE / 2) next = bf_max(next, height);
        }
        evidence->level[c] = (int16_t)(16 * (next ? next : top));
    }
}

int32_t bf_evidence_negligible(const bf_evidence *evidence, int32_t i) {
    for (int32_t c = 0; c < evidence->n_channels; c++)
        if (at(evidence, i)->height[c] > evidence->level[c] / 16 - REMOTE) return 0;
    return 1;
}

static int32_t ratio(int32_t difference) {
    return bf_exp(UNIT + bf_min(difference, 4 * BF_OCTAVE));
}

/* From 1 to 4096. Quality is a QRS against the noise; beyond the best, leads count alike. */
static int32_t weight(int32_t quality) {
    return bf_exp(bf_clamp(FULL + quality - BEST_QUALITY, 0, FULL));
}

bf_verdict bf_evidence_judge(const bf_evidence *evidence, int32_t i) {
    int32_t noise[BF_CHANNELS], sum = 0, size = 0, capped = 0, ground = 0;
    int32_t from = reach(evidence, i, -1, ALIVE_TICKS), to = reach(evidence, i, 1, ALIVE_TICKS);
    bf_evidence_noise(evidence, i, noise);
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t level = evidence->level[c] / 16, excess = at(evidence, i)->height[c] - level;
        /* A lead that has gone flat has no noise either: it needs a QRS on both sides. */
        int32_t alive = highest(evidence, c, from, i, level - ALIVE_MARGIN);
        alive = highest(evidence, c, i, to, alive) + ALIVE_MARGIN;
        int32_t share = weight(alive - noise[c] - bf_max(excess - REMOTE, 0) * 2);
        sum += share;
        size += share * ratio(excess);
        /* An artefact in one lead must not outvote the silence of the others. */
        capped += share * ratio(bf_min(excess, excess / 16));
        ground += share * ratio(noise[c] - level);
    }
    size = bf_log(size / sum + 1);
    ground = ground / sum + 1;
    int32_t contrast = size - bf_log(ground);
    /* The threshold is a seventh of the usual QRS plus 1.5 times the noise. A peak that towers
     * over the noise earns more, which rescues beats when the levels are out of date. */
    int32_t score = 30 + 6 * (bf_log(capped / sum + 1) - bf_log(256 / 7 + ground * 3 / 2));
    score += bf_clamp(contrast - 2 * BF_OCTAVE, 0, BF_OCTAVE) * 9 / 2;
    return (bf_verdict){(int16_t)(size - UNIT), (int16_t)contrast, (int16_t)score};
}

int32_t bf_evidence_steer(const bf_evidence *evidence, bf_channel *channels) {
    int32_t noise[BF_CHANNELS], gain[BF_CHANNELS], top = INT16_MIN, sum = 0, size = 0, ground = 0;
    const bf_peak *peak = at(evidence, evidence->end - 1);
    bf_evidence_noise(evidence, evidence->end - 1, noise);
    for (int32_t c = 0; c < evidence->n_channels; c++) {
        int32_t level = bf_max(evidence->level[c] / 16, noise[c]);
        int32_t quality = bf_min(level - noise[c], STEADY_QUALITY);
        gain[c] = 2 * quality - level; /* the QRS over the square of the noise */
        top = bf_max(top, gain[c]);
        int32_t share = weight(quality);
        sum += share;
        size += share * ratio(peak->height[c] - level);
        ground += share * ratio(noise[c] - level);
    }
    for (int32_t c = 0; c < evidence->n_channels; c++)
        channels[c].gain = bf_exp(FULL + gain[c] - top);
    /* In the first second there is too little signal to know the noise. */
    if (peak->tick > BF_TICK_HZ && size < ground + ground / 2) return 0;
    return size > bf_min(256 * 3 / 16 * sum + ground, 256 * 5 / 8 * sum);
}
