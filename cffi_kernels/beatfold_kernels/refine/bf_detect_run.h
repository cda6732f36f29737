/* Runs the detector over many frames in one call, which spares Python a call for every beat. */
#ifndef BF_DETECT_RUN_H
#define BF_DETECT_RUN_H
#include "bf_detect.h"

/* Pushes all of frames[n_frames][n_leads][3] and returns the number of settled beats, which it
 * writes to beats[capacity] as far as they fit. With `last`, the recording ends here. */
size_t bf_detect_run(bf_detect *detect, const uint8_t *frames, size_t n_leads, size_t n_frames,
                     int32_t last, int64_t *beats, size_t capacity);

#endif
