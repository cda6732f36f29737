/* What the compiler expects of a C library, which a native module lacks. */
#ifndef BF_MEMORY_H
#define BF_MEMORY_H
#include <stddef.h>

void *memcpy(void *target, const void *source, size_t n_bytes);
void *memmove(void *target, const void *source, size_t n_bytes);
void *memset(void *target, int value, size_t n_bytes);

#endif
