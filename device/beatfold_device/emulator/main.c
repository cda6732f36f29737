/* Starts the processor, runs the host's main.py, and supplies what MicroPython asks of a port. */
#include <string.h>

#include "host.h"
#include "mps2.h"
#include "py/builtin.h"
#include "py/gc.h"
#include "py/lexer.h"
#include "py/mperrno.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stackctrl.h"

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define STACK_BYTES 16384 /* as on a real board */

extern char stack_top[], heap_start[], heap_end[];

static __attribute__((noinline)) bool run(void) {
    mps2_init();
    mp_stack_set_top(stack_top);
    mp_stack_set_limit(STACK_BYTES);
    gc_init(heap_start, heap_end);
    mp_init();
    nlr_buf_t handler;
    if (nlr_push(&handler)) {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(handler.ret_val));
        return false;
    }
    mp_import_name(MP_QSTR_main, mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
    return true;
}

void reset(void) {
    CPACR |= 15 << 20; /* the floating-point unit, whose registers any function may use */
    __asm__ volatile("dsb\n isb");
    host_exit(run());
}

static void fault(void) {
    mp_print_str(&mp_plat_print, "Processor fault\n");
    host_exit(false);
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};

void nlr_jump_fail(void *exception) {
    (void)exception;
    host_exit(false);
}

void mp_hal_stdout_tx_strn_cooked(const char *text, size_t n) {
    while (n--) host_log(*text++);
}

/* Semihosting cannot tell a folder from a file, but only a folder has an entry ".". */
mp_import_stat_t mp_import_stat(const char *path) {
    char inside[MICROPY_ALLOC_PATH_MAX + 3];
    if (host_has(strcat(strcpy(inside, path), "/."))) return MP_IMPORT_STAT_DIR;
    return host_has(path) ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_NO_EXIST;
}

static mp_uint_t next_byte(void *file) {
    uint8_t byte;
    return host_read((int)file, &byte, 1) ? byte : MP_READER_EOF;
}

static void close_file(void *file) { host_close((int)file); }

void mp_reader_new_file(mp_reader_t *reader, qstr path) {
    int file = host_open(qstr_str(path), HOST_READ);
    if (file < 0) mp_raise_OSError(MP_ENOENT);
    *reader = (mp_reader_t){(void *)file, next_byte, close_file};
}

mp_lexer_t *mp_lexer_new_from_file(qstr path) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, path);
    return mp_lexer_new(path, reader);
}
