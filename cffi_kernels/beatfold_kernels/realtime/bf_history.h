/* The most recent rows of packed 24-bit samples, addressed by their sample number. */
#ifndef BF_HISTORY_H
#define BF_HISTORY_H
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *bytes; /* n_rows * row_bytes; sample s is in row s % n_rows; bytes[-1] is readable */
    int32_t row_bytes;
    int32_t n_rows;
    int32_t start; /* the first sample after the last gap */
    int32_t stop;  /* the next sample to be written */
} bf_history;

uint8_t *bf_history_row(const bf_history *history, int32_t sample);

/* How many of the rows [sample, stop) lie in one piece. */
int32_t bf_history_run(const bf_history *history, int32_t sample, int32_t stop);

/* The oldest sample that is still held, with no gap after it. */
int32_t bf_history_oldest(const bf_history *history);

#endif
