/* Takes the run's events in place of the tracing runtime. It faults where two threads hold a lock,
 * and keeps the events until it is known whether they are wanted. */
#ifndef EXPLORER_EVENTS_H
#define EXPLORER_EVENTS_H

#include "run.h"

#include <lockscope/trace.h>

/* What the events say of a lock. Threads are indexes, and sets of them have a bit for each. */
struct lock {
    int holder;
    unsigned readers, waiters;
    struct site taken_at[MOST_THREADS];
    int releaser;
    struct site released_at;
    uint32_t requested[MOST_THREADS]; /* The order of the requests. */
    uint32_t called_from[MOST_THREADS];
    char kind[32], name[64], settings[256];
    const void *site;
};

extern struct lock *locks;
extern uint32_t lock_count;

void events_prepare(void);
void events_scheduling(enum ls_kind kind, uint32_t a);
/* Leaves out most of what came after the last progress. */
void events_cut_repeats(void);

/* These are for after the run. */

/* Equal for runs with the same events in the same order. */
uint64_t events_hash(void);
uint32_t events_count(void);

/* Adds the run to a trace of many, with threads and locks of its own. Their ids follow these. */
struct trace_so_far {
    uint32_t threads, locks;
    uint64_t ns;
};
void events_append(struct trace_so_far *so_far);

/* Writes the run as a trace of its own, with a `fault` event between two threads. */
struct fault_event {
    int thread, other;
    uint64_t ns; /* 0 for the end. */
    /* The source line of the fault, and then one for each departure of the schedule. */
    struct ls_point *points;
    uint32_t point_count;
};
void events_write(const struct fault_event *fault_event);

#endif
