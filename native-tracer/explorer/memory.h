/* The program's heap, stacks and thread-local storage. No address is used twice in a run, so a use
 * of memory whose life has ended can be told. */
#ifndef EXPLORER_MEMORY_H
#define EXPLORER_MEMORY_H

#include "run.h"

struct block {
    char *start, *end;
    /* In a stack that nobody runs on, the frames below this have returned. */
    const char *floor;
    int owner;         /* Who last ran on it, or ended its life. */
    const char *death; /* What the owner did to end it, or NULL. */
    struct site site;  /* Where that was. */
    bool is_stack;
};

void memory_prepare(void);
void memory_forget(void);

/* Zeroed. `alignment` is a power of two. */
struct block *memory_allocate(size_t size, size_t alignment);
struct block *memory_allocate_stack(void);
/* NULL for an address that is in none. */
struct block *memory_block_of(const volatile void *address);

/* The current thread leaves the stack that has this frame, or has come back to it. */
void memory_leave_stack(const void *frame);
void memory_enter_stack(const void *frame);

void memory_end_life(struct block *block, const char *death);

/* Faults if the memory is dead. The current thread `does` that in a call with this frame. */
void memory_check(const volatile void *address, const char *does, const void *frame);

#endif
