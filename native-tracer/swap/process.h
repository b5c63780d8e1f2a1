/* What a process that swaps locks knows as a whole. */
#ifndef SWAP_PROCESS_H
#define SWAP_PROCESS_H

#include "swap.h"
#include <lockscope/lock.h>

#pragma GCC visibility push(hidden)

enum { LS_DOOR_BITS = 8 };

/* The kernel zeroes this in a forked child, before any fork handler can take a lock. */
struct ls_since_fork {
    _Atomic uint32_t generation;
    _Atomic pid_t pid;
    /* See condvar.c. Zeroes are an unlocked mutex. */
    struct {
        _Alignas(LS_CACHE_LINE) pthread_mutex_t mutex;
    } doors[1 << LS_DOOR_BITS];
};

/* Both are set once ls_swap_is_on() has said yes. */
extern const struct ls_algorithm *_Atomic ls_swap_algorithm;
extern struct ls_since_fork *_Atomic ls_since_fork;

/* Never 0, and different in a child from what it was in any of its ancestors. */
uint32_t ls_generation(void);

/* In delegation.c. The child of a fork has only the thread whose code called it. */
void ls_forget_combiner(void);

#pragma GCC visibility pop
#endif
