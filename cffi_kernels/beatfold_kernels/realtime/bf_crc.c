#include "bf_crc.h"

#include "bf_math.h"

/* The reflected polynomial 0xEDB88320. A byte's remainder is the sum of those of its bits. */
#define BITS_1(r) r, r ^ 0x77073096
#define BITS_2(r) BITS_1(r), BITS_1(r ^ 0xEE0E612C)
#define BITS_3(r) BITS_2(r), BITS_2(r ^ 0x076DC419)
#define BITS_4(r) BITS_3(r), BITS_3(r ^ 0x0EDB8832)
#define BITS_5(r) BITS_4(r), BITS_4(r ^ 0x1DB71064)
#define BITS_6(r) BITS_5(r), BITS_5(r ^ 0x3B6E20C8)
#define BITS_7(r) BITS_6(r), BITS_6(r ^ 0x76DC4190)
static const uint32_t REMAINDERS[256] = {BITS_7(0), BITS_7(0xEDB88320)};

uint32_t bf_crc32(const uint8_t *bytes, size_t n_bytes) {
    uint32_t crc = 0xFFFFFFFF;
    for (const uint8_t *end = bytes + n_bytes / 4 * 4; bytes != end; bytes += 4) {
        crc ^= bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 |
               (uint32_t)bytes[3] << 24;
        BF_UNROLL
        for (int32_t i = 0; i < 4; i++) crc = crc >> 8 ^ REMAINDERS[crc & 255];
    }
    for (size_t i = 0; i < n_bytes % 4; i++) crc = crc >> 8 ^ REMAINDERS[(crc ^ bytes[i]) & 255];
    return ~crc;
}
