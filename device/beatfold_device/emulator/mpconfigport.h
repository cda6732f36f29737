/* MicroPython for QEMU's MPS2 AN386, a Cortex-M4: the interpreter as the real boards have it,
 * with no more of the library than the firmware's core uses. */
#include <alloca.h>
#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_CORE_FEATURES
#define MICROPY_OPT_COMPUTED_GOTO 1
#define MICROPY_OPT_LOAD_ATTR_FAST_PATH 1
#define MICROPY_OPT_MAP_LOOKUP_CACHE 1
#define MICROPY_STACK_CHECK 1
#define MICROPY_ENABLE_GC 1
#define MICROPY_ENABLE_SOURCE_LINE 1
#define MICROPY_LONGINT_IMPL MICROPY_LONGINT_IMPL_MPZ
#define MICROPY_PY_BUILTINS_MEMORYVIEW 1
#define MICROPY_PY_BUILTINS_STR_UNICODE 1
#define MICROPY_PY_IO 0

#define MICROPY_HAS_FILE_READER 1
#define MICROPY_PERSISTENT_CODE_LOAD 1
#define MICROPY_EMIT_THUMB 1
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((uintptr_t)(p) | 1))

#define MICROPY_HW_BOARD_NAME "MPS2 AN386"
#define MICROPY_HW_MCU_NAME "Cortex-M4"
#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX INT32_MAX

typedef intptr_t mp_int_t;
typedef uintptr_t mp_uint_t;
typedef long mp_off_t;
