/* Each core's own clock, which Ordo reads. The kernel's clock, and the trace's, have no skew. */
#ifndef SIMULATOR_CLOCKS_H
#define SIMULATOR_CLOCKS_H

#include <stdint.h>

/* What the slowest clock shows at the start. Like all figures here, it is in nanoseconds. */
#define LS_SIM_CLOCK_START UINT64_C(1000000000)

uint64_t ls_sim_core_clock(void);

/* When the calling thread last read that, on the trace's clock. */
uint64_t ls_sim_last_clock_read(void);

/* The boundary that Ordo's measurement would find: over all pairs of cores, the most that the
 * receiver's clock can be ahead of a time that it gets from the sender. */
uint64_t ls_sim_largest_offset(void);

#endif
