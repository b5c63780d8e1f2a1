#include "clocks.h"
#include "threads.h"

static uint64_t last_reads[MOST_THREADS + 1];

/* Cores 0 and 1 are the furthest apart, so that the smallest run meets the whole skew. The others
 * lie evenly between them, by multiples of the golden ratio. */
static uint64_t lead_of(int core) {
    if (core < 2)
        return core == 1 ? machine.skew : 0;
    return machine.skew * ((uint32_t)core * 40503U % 65536) / 65536;
}

uint64_t ls_sim_core_clock(void) {
    thread_sync();
    last_reads[current->tid] = current->clock / PS_PER_NS;
    uint64_t shown = current->clock + lead_of(current->core);
    current->clock += later(machine.clock_read, machine.hit);
    current->turn.has_read_clock = true;
    return LS_SIM_CLOCK_START + shown / PS_PER_NS;
}

uint64_t ls_sim_last_clock_read(void) {
    return last_reads[current->tid];
}

uint64_t ls_sim_largest_offset(void) {
    uint64_t largest = 0;
    for (int from = 0; from < machine.cores; from++)
        for (int to = 0; to < machine.cores; to++) {
            bool is_near = socket_of(from) == socket_of(to);
            uint64_t seen =
                lead_of(to) + (is_near ? machine.within_socket : machine.across_sockets);
            if (from != to && seen > lead_of(from))
                largest = later(largest, seen - lead_of(from));
        }
    return (largest + PS_PER_NS - 1) / PS_PER_NS;
}
