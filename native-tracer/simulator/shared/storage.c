#include "storage.h"

#include <link.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

/* The C library's record of a thread lies on the other side of the thread pointer. It has more than
 * RECORD_COPIED bytes, of which the later ones may be zero, and fewer than RECORD_ROOM. */
enum { LINE = 64, RECORD_COPIED = 1024, RECORD_ROOM = 2560 };

static char *fresh;          /* The variables as a thread starts with them. */
static size_t below, above;  /* Their bytes on either side of the thread pointer. */
static size_t widest = LINE; /* The strictest alignment among them. */

#if defined(__x86_64__)

#include <asm/prctl.h>

enum { RECORD_IS_ABOVE = 1, KERNEL_ALLOWS_FSGSBASE = 2 };

static bool has_wrfsbase;

static char *own_pointer(void) {
    char *pointer;
    __asm__ volatile("movq %%fs:0, %0" : "=r"(pointer));
    has_wrfsbase = getauxval(AT_HWCAP2) & KERNEL_ALLOWS_FSGSBASE;
    return pointer;
}

void storage_use(const struct storage *storage) {
    long number = SYS_arch_prctl;
    if (has_wrfsbase)
        __asm__ volatile("wrfsbase %0" : : "r"(storage->thread_pointer) : "memory");
    else
        __asm__ volatile("syscall"
                         : "+a"(number)
                         : "D"(ARCH_SET_FS), "S"(storage->thread_pointer)
                         : "rcx", "r11", "memory");
}

#else

enum { RECORD_IS_ABOVE = 0 };

static char *own_pointer(void) {
    return __builtin_thread_pointer();
}

void storage_use(const struct storage *storage) {
    __asm__ volatile("msr tpidr_el0, %0" : : "r"(storage->thread_pointer) : "memory");
}

#endif

static size_t larger(size_t x, size_t y) {
    return x > y ? x : y;
}

static int note_module(struct dl_phdr_info *module, size_t size, void *pointer) {
    (void)size;
    for (int i = 0; module->dlpi_tls_data && i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_type != PT_TLS)
            continue;
        ptrdiff_t offset = (char *)module->dlpi_tls_data - (char *)pointer;
        widest = larger(widest, module->dlpi_phdr[i].p_align);
        if (offset < 0)
            below = larger(below, (size_t)-offset);
        else
            above = larger(above, (size_t)offset + module->dlpi_phdr[i].p_memsz);
    }
    return 0;
}

struct storage storage_begin(void) {
    char *pointer = own_pointer();
    dl_iterate_phdr(note_module, pointer);
    *(RECORD_IS_ABOVE ? &above : &below) = RECORD_COPIED;
    /* This also makes the allocator's thread-local cache, which all copies then share. */
    fresh = aligned_alloc(LINE, (below + above + LINE - 1) / LINE * LINE);
    if (!fresh)
        abort();
    memcpy(fresh, pointer - below, below + above);
    return (struct storage){.thread_pointer = pointer};
}

size_t storage_size(void) {
    return LINE + widest + RECORD_ROOM + below + above;
}

struct storage *storage_make(void *memory) {
    uintptr_t lowest = (uintptr_t)memory + LINE + (RECORD_IS_ABOVE ? below : RECORD_ROOM);
    char *pointer = (char *)((lowest + widest - 1) / widest * widest);
    memcpy(pointer - below, fresh, below + above);
    if (RECORD_IS_ABOVE)
        *(void **)pointer = pointer;
    struct storage *storage = memory;
    *storage = (struct storage){.thread_pointer = pointer};
    return storage;
}
