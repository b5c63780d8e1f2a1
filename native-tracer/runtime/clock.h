/* The trace clock: the hardware counter where it is invariant, else CLOCK_MONOTONIC. */
#ifndef LOCKSCOPE_CLOCK_H
#define LOCKSCOPE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

static inline uint64_t ls_clock_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* May be read a little before earlier instructions have finished. */
static inline uint64_t ls_ticks(bool counter) {
    if (__builtin_expect(counter, 1)) {
#if defined(__x86_64__)
        return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
        uint64_t ticks;
        __asm__ volatile("mrs %0, cntvct_el0" : "=r"(ticks));
        return ticks;
#endif
    }
    return ls_clock_ns(CLOCK_MONOTONIC);
}

/* No later instruction starts until all earlier ones have finished. */
static inline void ls_instruction_fence(void) {
#if defined(__x86_64__)
    __asm__ volatile("lfence" ::: "memory");
#elif defined(__aarch64__)
    __asm__ volatile("dsb ld; isb" ::: "memory");
#endif
}

static inline uint64_t ls_ticks_fenced(bool counter) {
    ls_instruction_fence();
    uint64_t ticks = ls_ticks(counter);
    ls_instruction_fence();
    return ticks;
}

#endif
