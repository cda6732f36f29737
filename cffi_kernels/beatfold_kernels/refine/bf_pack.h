/* Turns the host's microvolts into the packed frames that the real-time core reads. */
#ifndef BF_PACK_H
#define BF_PACK_H
#include <stddef.h>
#include <stdint.h>

/* signal_uv[n_leads][n_frames] to frames[n_frames][n_leads][3]: rounded (halves to even) and
 * clipped to 24 bits. NaN repeats the lead's last count, which `held[n_leads]` carries from
 * call to call. */
void bf_pack(const double *signal_uv, size_t n_leads, size_t n_frames, double count_uv,
             int32_t *held, uint8_t *frames);

#endif
