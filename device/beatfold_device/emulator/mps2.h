/* The board's UART, and a clock that counts instructions. */
#ifndef MPS2_H
#define MPS2_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void mps2_init(void);

/* Wraps, and stands still while the UART waits for the host. */
uint32_t mps2_ticks(void);

/* A tick lasts 40 ns, and under `-icount shift=6` an instruction takes 64. */
static inline uint64_t mps2_instructions(uint64_t ticks) { return ticks * 40 / 64; }

/* Sleeps until the host has sent something and paused. False if it has closed the line. */
bool mps2_wait(void);

/* Hands out what mps2_wait received. */
size_t mps2_read(uint8_t *bytes, size_t capacity);
void mps2_write(const uint8_t *bytes, size_t n_bytes);

#endif
