#include "bf_block.h"

#include "bf_detect.h"
#include "bf_math.h"

#define MAX_BEATS 65535
#define N_PROBES 32 /* rows on which the noise is measured, at most */
#define N_COMMON 16 /* leads that vote on its common mode */

void bf_block_init(bf_block *block, void *arena, int32_t n_leads, int32_t n_rows,
                   const uint8_t *lead_flags) {
    block->lead_flags = lead_flags;
    block->n_leads = n_leads;
    block->n_rows = n_rows;
    block->sums = bf_take(arena, (size_t)n_rows * (size_t)n_leads * sizeof *block->sums);
    block->base = bf_take(arena, (size_t)n_leads * sizeof *block->base);
    block->noise = bf_take(arena, (size_t)n_leads * sizeof *block->noise);
    bf_block_clear(block);
}

void bf_block_clear(bf_block *block) {
    block->n_beats = 0;
    block->n_added = block->n_rows;
    block->room = 127;
}

void bf_block_begin(bf_block *block, int32_t start) {
    block->start = start;
    block->n_added = 0;
    block->n_beats++;
    block->room--;
}

/* The true sum of `n_beats` values, less as many bases. */
static int32_t centred(const bf_block *block, int32_t row, int32_t lead, int32_t n_beats) {
    uint32_t sum = block->sums[(size_t)row * (size_t)block->n_leads + (size_t)lead];
    return (int32_t)(sum - (uint32_t)n_beats * (uint32_t)block->base[lead]);
}

static int32_t mean_of(const bf_block *block, int32_t row, int32_t lead, int32_t n_beats) {
    return block->base[lead] + centred(block, row, lead, n_beats) / n_beats;
}

static void count_room(bf_block *block) {
    int32_t peak = 0;
    for (int32_t row = 0; row < block->n_rows; row++)
        for (int32_t lead = 0; lead < block->n_leads; lead++)
            peak = bf_max(peak, bf_abs(centred(block, row, lead, block->n_beats)));
    /* A beat adds less than 2^24, and rounding the mean adds up to MAX_BEATS / 2. */
    block->room = bf_clamp((INT32_MAX - MAX_BEATS - peak) >> 24, 0, MAX_BEATS - block->n_beats);
}

static int32_t n_probes(const bf_block *block) { return bf_min(N_PROBES, block->n_rows); }

/* The first lead that may vote from each part of the leads. */
BF_INLINE int32_t common_mode(const bf_block *block) {
    int32_t votes[N_COMMON], n_votes = 0;
    for (int32_t lead = 0; lead < block->n_leads; lead++) {
        int32_t flags = block->lead_flags[lead] & (BF_LEAD_UNREFERENCED | BF_LEAD_IGNORED);
        if (flags != BF_LEAD_UNREFERENCED) continue;
        votes[n_votes++] = block->noise[lead].value - block->noise[lead].origin;
        lead = bf_max(lead, (n_votes * block->n_leads - 1) / N_COMMON);
    }
    return bf_midmean(votes, n_votes);
}

/* The new beat against the mean of the earlier ones, on the row that is about to be added. */
BF_APART void probe(const bf_block *shared, int32_t index, const uint8_t *samples) {
    const bf_block block = *shared; /* a copy stays in registers */
    const int32_t time = 2 * index + 1 - n_probes(&block);
    for (int32_t lead = 0; lead < block.n_leads; lead++) {
        int32_t mean = mean_of(&block, block.n_added, lead, block.n_beats - 1);
        block.noise[lead].value = bf_load24_inner(samples + 3 * lead) - mean;
    }
    for (int32_t lead = 0; index == 0 && lead < block.n_leads; lead++) {
        bf_noise *noise = &block.noise[lead];
        noise->origin = noise->value;
        noise->moment = noise->sum = 0;
        noise->squares = 0;
    }
    const int32_t common = common_mode(&block);
    for (int32_t lead = 0; lead < block.n_leads; lead++) {
        bf_noise *noise = &block.noise[lead];
        int32_t value = noise->value - noise->origin;
        if (block.lead_flags[lead] & BF_LEAD_UNREFERENCED) value -= common;
        value = BF_SATURATE(value, 24); /* 65535 variances then fit 64 bits */
        noise->sum += value;
        noise->moment += (int64_t)value * time;
        noise->squares += (uint64_t)((int64_t)value * value);
    }
}

/* Takes the best line out of the residuals. What is left has n / (n - 1) times a beat's
 * variance, since the mean that they were taken from is noisy too (Welford). */
static void sum_variances(bf_block *block) {
    const int32_t n = n_probes(block), time_squares = n * (n * n - 1) / 3;
    for (int32_t lead = 0; lead < block->n_leads; lead++) {
        bf_noise *noise = &block->noise[lead];
        int64_t line = (int64_t)noise->sum * noise->sum / n +
                       noise->moment * 64 / time_squares * noise->moment / 64;
        int64_t variance = ((int64_t)noise->squares - line) / (n - 2);
        if (variance > 0) noise->variances += (uint64_t)(variance - variance / block->n_beats);
    }
}

#ifdef __thumb2__
#define GROUP 64
/* The board's hottest loop: two instructions a sample, and eight sums moved at once. */
BF_INLINE void add_group(uint32_t *sums, const uint8_t *samples) {
    __asm__ volatile(".set at, -1\n"
                     ".rept 8\n"
                     "    ldm %0, {r4-r6, r8, r10, r11, ip, lr}\n"
                     "    .irp sum, r4, r5, r6, r8, r10, r11, ip, lr\n"
                     "        ldr r3, [%1, #at]\n"
                     "        add \\sum, \\sum, r3, asr #8\n"
                     "        .set at, at + 3\n"
                     "    .endr\n"
                     "    stm %0!, {r4-r6, r8, r10, r11, ip, lr}\n"
                     ".endr"
                     : "+r"(sums)
                     : "r"(samples)
                     : "r3", "r4", "r5", "r6", "r8", "r10", "r11", "ip", "lr", "memory");
}
#endif

BF_APART void add_samples(uint32_t *restrict sums, const uint8_t *restrict samples, int32_t n) {
#ifdef __thumb2__
    for (; n >= GROUP; n -= GROUP, sums += GROUP, samples += 3 * GROUP) add_group(sums, samples);
#endif
    for (int32_t i = 0; i < n; i++) sums[i] += (uint32_t)bf_load24_inner(samples + 3 * i);
}

static void take_bases(bf_block *block, const uint8_t *samples) {
    for (int32_t lead = 0; lead < block->n_leads; lead++) {
        block->base[lead] = bf_load24(samples + 3 * lead);
        block->noise[lead].variances = 0;
    }
}

int32_t bf_block_add(bf_block *block, const bf_history *history) {
    const int32_t stop = bf_min(block->n_rows, history->stop - block->start);
    const int32_t spacing = block->n_rows / n_probes(block);
    while (block->n_added < stop) {
        const int32_t row = block->n_added, index = row / spacing;
        const int32_t until = block->start + bf_min(stop, (index + 1) * spacing);
        const int32_t n_rows = bf_history_run(history, block->start + row, until);
        const uint8_t *samples = bf_history_row(history, block->start + row);
        uint32_t *sums = block->sums + (size_t)row * (size_t)block->n_leads;
        if (block->n_beats == 1) {
            if (row == 0) take_bases(block, samples);
            memset(sums, 0, (size_t)(n_rows * block->n_leads) * sizeof *sums);
        } else if (row % spacing == 0 && index < n_probes(block)) {
            probe(block, index, samples);
        }
        add_samples(sums, samples, n_rows * block->n_leads);
        block->n_added += n_rows;
    }
    if (block->n_added < block->n_rows) return 0;
    if (block->n_beats > 1) sum_variances(block);
    if (block->room == 0) count_room(block);
    return 1;
}

int32_t bf_block_patch(bf_block *block, const bf_history *history) {
    const int32_t n_others = block->n_beats - 1, last = block->n_added - 1;
    if (n_others == 0) {
        bf_block_clear(block);
        return 0;
    }
    const uint8_t *samples = bf_history_row(history, block->start + last);
    for (int32_t lead = 0; lead < block->n_leads; lead++) {
        /* Carry on from the beat's own level, or its wander would leave a step. */
        int32_t own = bf_load24(samples + 3 * lead) - block->base[lead];
        int32_t level = own - (centred(block, last, lead, block->n_beats) - own) / n_others;
        for (int32_t row = last + 1; row < block->n_rows; row++) {
            int32_t value = mean_of(block, row, lead, n_others) + level;
            block->sums[(size_t)row * (size_t)block->n_leads + (size_t)lead] +=
                (uint32_t)bf_clamp(value, -(1 << 23), (1 << 23) - 1);
        }
        uint64_t *variances = &block->noise[lead].variances;
        if (n_others > 1) *variances += *variances / (uint32_t)(n_others - 1);
    }
    block->n_added = block->n_rows;
    if (block->room == 0) count_room(block);
    return 1;
}

uint32_t bf_block_noise(const bf_block *block, int32_t lead) {
    if (block->n_beats < 2) return 0;
    return bf_sqrt64(block->noise[lead].variances / (uint32_t)(block->n_beats - 1));
}
