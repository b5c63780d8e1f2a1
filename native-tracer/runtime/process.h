/* This process's link to the recorder. */
#ifndef LOCKSCOPE_PROCESS_H
#define LOCKSCOPE_PROCESS_H

#include "clock.h"
#include "session.h"

#pragma GCC visibility push(hidden)

struct ls_process {
    struct ls_session *session;
    /* Points to a number that is unique to this process since its last fork or exec. The kernel
     * zeroes it in a forked child, before any fork handler can write to the parent's ring. */
    _Atomic uint32_t *image;
    bool counter_clock;
};

extern struct ls_process ls_process;

/* Finds the recorder, once. Returns the image's number, or 0 if nothing records. */
uint32_t ls_attach(void);

static inline uint64_t ls_now(void) {
    return ls_ticks(ls_process.counter_clock);
}

#pragma GCC visibility pop
#endif
