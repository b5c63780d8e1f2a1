/* Tells a busy loop by what it does: the same steps, which find the same values. So a lock need not
 * say that it spins. Such a thread stands still until another changes what it reads. But the loop
 * may count its turns or watch the clock, so a schedule may also let it spin until it gives up. */
#ifndef EXPLORER_LOOPS_H
#define EXPLORER_LOOPS_H

#include "run.h"

enum { LONGEST_LOOP = 32 };

struct loop {
    int count;
    struct loop_step {
        uint32_t code, repeats, size;
        const volatile void *address; /* NULL for the clock. */
        uint64_t value;
    } steps[LONGEST_LOOP];
    uint64_t name;     /* Of the place where it last stopped. */
    uint32_t patience; /* The repeated steps that it is still to take. */
    bool is_chosen;    /* It spins while others could run. */
    bool reads_clock;
    uint64_t since_ns;
};

/* A loop that does not give up within `patience` steps is taken to be endless. */
void loops_prepare(uint32_t patience);

/* Comes before the current thread's atomic access, or with NULL before it reads the clock. Other
 * threads may run meanwhile. Returns whether the step is new, and no mere repetition. */
bool loop_step(const volatile void *address, size_t size);

/* The current thread has changed these bytes. */
void loops_changed(const volatile void *address, size_t size);

void loop_forget(struct loop *loop);
/* It spins on for so many steps, because no thread is ready. */
void loop_persist(struct loop *loop, uint32_t steps);
/* It spins on until it gives up, although others are. */
void loop_tire(struct loop *loop);
/* False once any run has found the loop endless. */
bool loop_may_end(const struct loop *loop);

#endif
