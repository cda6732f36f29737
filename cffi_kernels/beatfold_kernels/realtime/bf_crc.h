/* CRC-32 as in zlib, for boards whose MicroPython has no binascii. */
#ifndef BF_CRC_H
#define BF_CRC_H
#include <stddef.h>
#include <stdint.h>

uint32_t bf_crc32(const uint8_t *bytes, size_t n_bytes);

#endif
