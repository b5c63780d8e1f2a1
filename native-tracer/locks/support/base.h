/* What every lock is made of. */
#ifndef LOCKSCOPE_SUPPORT_BASE_H
#define LOCKSCOPE_SUPPORT_BASE_H

#include "footprint.h"
#include "simulated.h"

#include <lockscope/lock.h>
#include <stdatomic.h>

/* Starts a cache line, so that writes to this member do not disturb readers of those before. */
#define LS_OWN_LINE _Alignas(LS_CACHE_LINE)

static inline size_t ls_whole_lines(size_t size) {
    return (size + LS_CACHE_LINE - 1) / LS_CACHE_LINE * LS_CACHE_LINE;
}

/* The first member of every lock. */
struct ls_lock {
    const struct ls_algorithm *algorithm;
    struct ls_settings settings;
    uint64_t serial;              /* Unique in the process, where an address is not. */
    uint32_t id;                  /* Its id in the trace. */
    _Atomic uint32_t seq;         /* Counts exclusive acquisitions, when traced. */
    _Atomic uint32_t deep_visits; /* See visits.h. */
    const struct ls_lock *whole;  /* The lock that this one is a part of, or NULL. */
};

static inline void ls_script(const struct ls_lock *lock, enum ls_moment moment) {
    if (lock->settings.script)
        lock->settings.script(moment);
}

/* Whether it is the lock of a user's file. */
bool ls_is_own_algorithm(const struct ls_algorithm *algorithm);

/* For misuse, and for want of memory in a call that has no way to fail. */
_Noreturn void ls_fatal(const char *message);

#endif
