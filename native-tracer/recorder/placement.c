#include "placement.h"

enum { CHOOSE_EVERY_NS = 4000000 };

void placement_start(struct placement *placement, const pthread_t *sampler) {
    placement->sampler = sampler;
    if (sched_getaffinity(0, sizeof placement->allowed, &placement->allowed) != 0)
        CPU_ZERO(&placement->allowed);
    placement->chosen = placement->allowed;
}

void placement_choose(struct placement *placement, uint64_t now_ns) {
    if (now_ns < placement->choose_at_ns)
        return;
    placement->choose_at_ns = now_ns + CHOOSE_EVERY_NS;
    cpu_set_t idle;
    CPU_AND(&idle, &placement->busy, &placement->allowed);
    CPU_XOR(&idle, &idle, &placement->allowed);
    CPU_ZERO(&placement->busy);
    if (CPU_COUNT(&idle) == 0)
        idle = placement->allowed;
    if (CPU_EQUAL(&idle, &placement->chosen) || sched_setaffinity(0, sizeof idle, &idle) != 0)
        return;
    placement->chosen = idle;
    if (placement->sampler)
        pthread_setaffinity_np(*placement->sampler, sizeof idle, &idle);
}
