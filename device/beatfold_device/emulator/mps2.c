#include "mps2.h"

#include "host.h"

typedef volatile struct {
    uint32_t data, state, control, interrupts, divider;
} uart;

typedef volatile struct {
    uint32_t control, value, reload, interrupts;
} timer;

#define UART ((uart *)0x40004000)
#define CLOCK ((timer *)0x40000000)
#define ALARM ((timer *)0x40001000)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)
#define NVIC_UNPEND (*(volatile uint32_t *)0xE000E280)

enum { SEND_FULL = 1, RECEIVED = 2 };                     /* the UART's state */
enum { IRQ_RECEIVED = 1, IRQ_SENT = 2, IRQ_ALARM = 1 << 9 }; /* in the NVIC */
enum { TIMER_RUN = 1, TIMER_INTERRUPT = 8, UART_ALL_ON = 15, TICKS_PER_MS = 25000 };

#define CLOSED "closed" /* a UART cannot hang up, so the host makes this file */
#define PAUSE_MS 1
#define PATIENCE_MS 20

static uint8_t received[1024];
static size_t n_received, n_taken;
static uint32_t idle_ticks;

void mps2_init(void) {
    __asm__ volatile("cpsid i"); /* interrupts only end a sleep */
    NVIC_ENABLE = IRQ_RECEIVED | IRQ_SENT | IRQ_ALARM;
    UART->divider = 16;
    UART->control = UART_ALL_ON;
    (void)UART->data; /* tells QEMU to deliver what came before */
    CLOCK->reload = CLOCK->value = UINT32_MAX;
    CLOCK->control = TIMER_RUN;
}

uint32_t mps2_ticks(void) { return -CLOCK->value - idle_ticks; }

/* Sleeps while the UART's `flag` has `value`, for at most `ms`. True if it has changed. */
static bool sleep_while(uint32_t flag, uint32_t value, uint32_t ms) {
    uint32_t began = CLOCK->value;
    ALARM->reload = ALARM->value = ms * TICKS_PER_MS;
    ALARM->control = TIMER_RUN | TIMER_INTERRUPT;
    for (;;) {
        UART->interrupts = IRQ_RECEIVED | IRQ_SENT;
        NVIC_UNPEND = UINT32_MAX;
        if ((UART->state & flag) != value || ALARM->interrupts) break;
        __asm__ volatile("wfi");
    }
    ALARM->control = 0;
    ALARM->interrupts = 1;
    idle_ticks += began - CLOCK->value;
    return (UART->state & flag) != value;
}

bool mps2_wait(void) {
    while (!sleep_while(RECEIVED, 0, PATIENCE_MS))
        if (host_has(CLOSED)) return false;
    if (n_taken == n_received) n_taken = n_received = 0;
    while (n_received < sizeof received && sleep_while(RECEIVED, 0, PAUSE_MS))
        received[n_received++] = (uint8_t)UART->data;
    return true;
}

size_t mps2_read(uint8_t *bytes, size_t capacity) {
    size_t n = 0;
    while (n < capacity && n_taken < n_received) bytes[n++] = received[n_taken++];
    return n;
}

void mps2_write(const uint8_t *bytes, size_t n_bytes) {
    for (const uint8_t *end = bytes + n_bytes; bytes != end; bytes++) {
        while (UART->state & SEND_FULL)
            if (!sleep_while(SEND_FULL, SEND_FULL, PATIENCE_MS) && host_has(CLOSED)) return;
        UART->data = *bytes;
    }
}
