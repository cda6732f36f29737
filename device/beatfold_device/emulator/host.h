/* The host's files, through ARM semihosting. The copying costs no instructions, as with DMA. */
#ifndef HOST_H
#define HOST_H
#include <stdbool.h>
#include <stddef.h>

#define HOST_READ 1
#define HOST_WRITE 5

/* A handle, or -1. */
int host_open(const char *path, int mode);
void host_close(int file);
bool host_has(const char *path);

/* Comes back short only at the end of the file, even from a pipe. */
size_t host_read(int file, void *bytes, size_t n_bytes);
void host_write(int file, const void *bytes, size_t n_bytes);

/* To QEMU's standard error. */
void host_log(char letter);
__attribute__((noreturn)) void host_exit(bool is_success);

#endif
