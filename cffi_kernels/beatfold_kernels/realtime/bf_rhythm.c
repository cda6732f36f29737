#include "bf_rhythm.h"

#include "bf_log.h"
#include "bf_math.h"

#define REFRACTORY_TICKS 24 /* 200 ms */
#define FORGET_TICKS 480    /* an interval beyond 4 s says nothing about the rate */
#define IMPOSSIBLE (1 << 20)

/* A small peak close to a large one is its T wave, its P wave or its pacing spike. */
static int32_t shadow_cost(const bf_rhythm *rhythm, int32_t n_ticks, int32_t size) {
    int32_t follows = size < rhythm->size;
    int32_t larger = bf_min(bf_max(size, rhythm->size), 8);
    int32_t excess = larger - bf_min(size, rhythm->size) - 6;
    int32_t nearness = bf_clamp((follows ? 60 : 48) - n_ticks, 0, 16);
    return bf_max(excess, 0) * nearness * 12 >> 5;
}

int32_t bf_rhythm_extend(bf_rhythm *rhythm, int32_t tick, int32_t size) {
    int32_t n_ticks = tick - rhythm->tick, cost = 50;
    if (n_ticks < FORGET_TICKS) {
        int32_t interval = bf_log(bf_max(n_ticks, 1));
        if (rhythm->usual) {
            int32_t late = interval - (rhythm->usual + 8) / 16;
            /* The rate may have just changed, or two intervals may alternate, as in bigeminy. */
            int32_t error = bf_min(bf_abs(late), bf_abs(interval - rhythm->last) + 2);
            error = bf_min(error, bf_abs(interval - rhythm->before_last) + 2);
            cost = bf_min(error * 8, 50);
            cost += bf_max(-late - 10, 0) * 8 / 4;
            rhythm->usual += (int16_t)(bf_clamp(late, -8, 8) * 2);
        } else {
            cost /= 2;
            rhythm->usual = (int16_t)(16 * interval);
        }
        cost += shadow_cost(rhythm, n_ticks, size) + bf_max(32 - n_ticks, 0) * 4;
        rhythm->before_last = rhythm->last;
        rhythm->last = (int16_t)interval;
    }
    rhythm->tick = tick;
    rhythm->size = (int16_t)size;
    return n_ticks < REFRACTORY_TICKS ? IMPOSSIBLE : cost;
}

/* What the next beat will cost at least, if it has not come by `now`. */
static int32_t overdue_cost(const bf_rhythm *rhythm, int32_t now) {
    int32_t late = bf_log(bf_max(now - rhythm->tick, 1)) - rhythm->usual / 16;
    return bf_clamp(late * 8, 0, 50);
}

int32_t bf_rhythm_choose(const bf_rhythm *past, bf_option *options, int32_t n, int32_t now,
                         int32_t forced) {
    int32_t end = -1, best = -overdue_cost(past, now);
    for (int32_t j = 0; j < n; j++) {
        bf_option *option = &options[j];
        for (int32_t i = -1; i < j; i++) {
            int32_t total = option->score + (i < 0 ? 0 : options[i].total);
            if (i >= 0 && total <= option->total) continue; /* no cost is negative */
            bf_rhythm rhythm = i < 0 ? *past : options[i].rhythm;
            total -= bf_rhythm_extend(&rhythm, option->tick, option->size);
            if (i >= 0 && total <= option->total) continue;
            option->total = total;
            option->rhythm = rhythm;
            option->link = (int16_t)i;
        }
        int32_t total = option->total - overdue_cost(&option->rhythm, now);
        if (total > best || forced) best = total, end = j;
    }
    int32_t first = -1;
    while (end >= 0) { /* turns the links round */
        int32_t previous = options[end].link;
        options[end].link = (int16_t)first;
        first = end;
        end = previous;
    }
    return first;
}
