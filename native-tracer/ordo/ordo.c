#include "../locks/support/system.h"
#include "../runtime/clock.h"
#include "../simulator/clocks.h"
#include "offsets.h"

#include <lockscope/ordo.h>
#include <stdlib.h>

#define TRIES 10
/* A larger offset says that the probes took turns on their CPUs. It is safe, but worth a retry. */
#define PLAUSIBLE_TICKS 100000

static bool counter_clock;
static uint64_t boundary = INT64_MAX;

bool ls_ordo_init(void) {
    if (LS_SIMULATED) {
        boundary = ls_sim_largest_offset();
        return true;
    }
    counter_clock = ls_has_invariant_counter();
    for (int try = 0; try < TRIES && boundary > PLAUSIBLE_TICKS; try++) {
        struct ls_offsets offsets;
        ls_measure_offsets(&offsets, counter_clock);
        free(offsets.ticks);
        if ((uint64_t)offsets.largest < boundary)
            boundary = (uint64_t)offsets.largest;
    }
    return boundary < INT64_MAX;
}

uint64_t ls_ordo_boundary(void) {
    return boundary;
}

void ls_ordo_set_boundary(uint64_t ticks) {
    boundary = ticks;
}

ls_ordo_time ls_ordo_get_time(void) {
    return LS_SIMULATED ? ls_sim_core_clock() : ls_ticks_fenced(counter_clock);
}

int ls_ordo_cmp_time(ls_ordo_time a, ls_ordo_time b) {
    if (a > b)
        return a - b > boundary;
    return b - a > boundary ? -1 : 0;
}

ls_ordo_time ls_ordo_new_time(ls_ordo_time after) {
    ls_ordo_time now;
    while (ls_ordo_cmp_time(now = ls_ordo_get_time(), after) != 1) {
        if (LS_SIMULATED)
            ls_sim_work(after + boundary - now); /* The turns in between would change nothing. */
        else
            ls_pause();
    }
    return now;
}
