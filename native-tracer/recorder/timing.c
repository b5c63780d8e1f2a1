#include "timing.h"
#include "../runtime/clock.h"
#include <stdlib.h>

enum {
    CALIBRATE_FOR_NS = 1000000,
    /* Beyond this, two probes never ran at the same time: it is no property of the clocks. */
    LARGEST_BOUNDARY_NS = 50000,
};

struct anchor take_anchor(bool counter_clock) {
    if (!counter_clock) {
        uint64_t now = ls_clock_ns(CLOCK_MONOTONIC);
        return (struct anchor){now, now};
    }
    /* The tightest of a few tries, since any one of them may be interrupted. */
    struct anchor best = {0, 0};
    uint64_t tightest = UINT64_MAX;
    for (int try = 0; try < 4; try++) {
        uint64_t before = ls_ticks_fenced(true);
        uint64_t ns = ls_clock_ns(CLOCK_MONOTONIC);
        uint64_t width = ls_ticks_fenced(true) - before;
        if (width < tightest) {
            tightest = width;
            best = (struct anchor){before + width / 2, ns};
        }
    }
    return best;
}

int64_t ticks_in_ns(const struct timing *timing, int64_t ticks) {
    return (int64_t)((double)ticks * 1e6 / (double)timing->ticks_per_ms + 0.999);
}

struct timing choose_timing(bool allow_counter) {
    struct timing timing = {.counter_clock = allow_counter};
    struct anchor start = take_anchor(timing.counter_clock);
    ls_measure_offsets(&timing.offsets, timing.counter_clock);
    /* A message that arrives before it was sent: the CPUs' counters are out of step. */
    if (timing.counter_clock && timing.offsets.smallest < 0) {
        free(timing.offsets.ticks);
        timing.counter_clock = false;
        start = take_anchor(false);
        ls_measure_offsets(&timing.offsets, false);
    }
    struct anchor end = take_anchor(timing.counter_clock);
    while (end.ns < start.ns + CALIBRATE_FOR_NS)
        end = take_anchor(timing.counter_clock);

    double ticks_per_ns = (double)(end.ticks - start.ticks) / (double)(end.ns - start.ns);
    timing.ticks_per_ms = (uint64_t)(ticks_per_ns * 1e6);
    bool is_known = (double)timing.offsets.largest / ticks_per_ns <= LARGEST_BOUNDARY_NS;
    timing.ordo_boundary_ns = is_known ? ticks_in_ns(&timing, timing.offsets.largest) : -1;
    return timing;
}
