/* Chooses the trace clock, and measures how far it can be trusted across CPUs. */
#ifndef RECORDER_TIMING_H
#define RECORDER_TIMING_H

#include "../ordo/offsets.h"

#include <stdbool.h>
#include <stdint.h>

/* One moment on the trace clock and on CLOCK_MONOTONIC. */
struct anchor {
    uint64_t ticks;
    uint64_t ns;
};

struct timing {
    bool counter_clock;
    uint64_t ticks_per_ms;
    /* Negative if it could not be measured. */
    int64_t ordo_boundary_ns;
    struct ls_offsets offsets;
};

struct timing choose_timing(bool allow_counter);
/* Rounds up. */
int64_t ticks_in_ns(const struct timing *timing, int64_t ticks);
struct anchor take_anchor(bool counter_clock);

#endif
