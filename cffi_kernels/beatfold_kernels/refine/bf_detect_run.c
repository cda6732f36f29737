#include "bf_detect_run.h"

static size_t drain(bf_detect *detect, int64_t *beats, size_t n_beats, size_t capacity) {
    for (int32_t sample; (sample = bf_detect_beat(detect)) >= 0; n_beats++)
        if (n_beats < capacity) beats[n_beats] = sample;
    return n_beats;
}

size_t bf_detect_run(bf_detect *detect, const uint8_t *frames, size_t n_leads, size_t n_frames,
                     int32_t last, int64_t *beats, size_t capacity) {
    size_t n_beats = 0;
    for (size_t n_used = 0; n_used < n_frames;) {
        n_used += bf_detect_push(detect, frames + n_used * n_leads * 3, n_frames - n_used);
        n_beats = drain(detect, beats, n_beats, capacity);
    }
    if (!last) return n_beats;
    bf_detect_break(detect, 0);
    return drain(detect, beats, n_beats, capacity);
}
