/* Keeps the recorder off the CPUs on which the program writes fastest.
 *
 * The kernel tends to wake it on the CPU of the thread that rang, above all in a virtual machine.
 * It would then preempt the very thread that takes most locks, while another CPU stands idle. */
#ifndef RECORDER_PLACEMENT_H
#define RECORDER_PLACEMENT_H

#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

struct placement {
    cpu_set_t allowed; /* At the start. */
    cpu_set_t chosen;
    cpu_set_t busy; /* Since the last choice. */
    uint64_t choose_at_ns;
    const pthread_t *sampler; /* It goes along, if there is one. */
};

void placement_start(struct placement *placement, const pthread_t *sampler);

static inline void placement_note_busy(struct placement *placement, unsigned cpu) {
    CPU_SET(cpu, &placement->busy);
}

/* Now and then, takes the CPUs that were not busy, or all if none is left. */
void placement_choose(struct placement *placement, uint64_t now_ns);

/* Whether the recorder has CPUs to itself, as far as it can tell. */
static inline bool placement_is_apart(const struct placement *placement) {
    return !CPU_EQUAL(&placement->chosen, &placement->allowed);
}

#endif
