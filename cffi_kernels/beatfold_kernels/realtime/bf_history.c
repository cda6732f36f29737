#include "bf_history.h"

#include "bf_math.h"

uint8_t *bf_history_row(const bf_history *history, int32_t sample) {
    return history->bytes + (size_t)(sample % history->n_rows) * (size_t)history->row_bytes;
}

int32_t bf_history_run(const bf_history *history, int32_t sample, int32_t stop) {
    return bf_min(stop - sample, history->n_rows - sample % history->n_rows);
}

int32_t bf_history_oldest(const bf_history *history) {
    return bf_max(history->start, history->stop - history->n_rows);
}
