#ifndef BENCH_TIMING_H
#define BENCH_TIMING_H

#include <time.h>

static inline double now_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* It stands still while the thread is preempted. */
static inline double cpu_time_ns(void) {
    return now_ns(CLOCK_THREAD_CPUTIME_ID);
}

#endif
