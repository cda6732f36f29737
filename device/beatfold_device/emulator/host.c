#include "host.h"

#include <stdint.h>
#include <string.h>

enum { SYS_OPEN = 1, SYS_CLOSE = 2, SYS_WRITEC = 3, SYS_WRITE = 5, SYS_READ = 6, SYS_EXIT = 24 };
enum { RUN_TIME_ERROR = 0x20023, APPLICATION_EXIT = 0x20026 };

static uintptr_t call(uintptr_t operation, const void *arguments) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

int host_open(const char *path, int mode) {
    return (int)call(SYS_OPEN, (uintptr_t[]){(uintptr_t)path, mode, strlen(path)});
}

void host_close(int file) { call(SYS_CLOSE, &file); }

bool host_has(const char *path) {
    int file = host_open(path, HOST_READ);
    if (file >= 0) host_close(file);
    return file >= 0;
}

size_t host_read(int file, void *bytes, size_t n_bytes) {
    size_t n_left = n_bytes;
    while (n_left) {
        uintptr_t next = (uintptr_t)bytes + n_bytes - n_left;
        size_t n_unread = call(SYS_READ, (uintptr_t[]){file, next, n_left});
        if (n_unread >= n_left) break;
        n_left = n_unread;
    }
    return n_bytes - n_left;
}

void host_write(int file, const void *bytes, size_t n_bytes) {
    call(SYS_WRITE, (uintptr_t[]){file, (uintptr_t)bytes, n_bytes});
}

void host_log(char letter) { call(SYS_WRITEC, &letter); }

void host_exit(bool is_success) {
    for (;;) call(SYS_EXIT, (void *)(is_success ? APPLICATION_EXIT : RUN_TIME_ERROR));
}
