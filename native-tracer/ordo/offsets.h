/* How far the clocks of this process's CPUs can be apart, measured as in §3.1.2 of Kashyap's
 * thesis. */
#ifndef LOCKSCOPE_ORDO_OFFSETS_H
#define LOCKSCOPE_ORDO_OFFSETS_H

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

/* In ticks of the clock. A pair that has no measurement has INT64_MAX. */
struct ls_offsets {
    int64_t smallest, largest;
    int count;
    int16_t cpus[CPU_SETSIZE];
    int64_t *ticks; /* A row for each sender, a column for each receiver. The caller frees it. */
};

/* Runs a thread on each CPU, for 0.2 s at most. The other clock is CLOCK_MONOTONIC. */
void ls_measure_offsets(struct ls_offsets *offsets, bool counter_clock);

bool ls_has_invariant_counter(void);

#endif
