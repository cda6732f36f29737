/* The board has no pins. Naming a type for them keeps MicroPython from supplying its own. */
#define mp_hal_pin_obj_t void *
