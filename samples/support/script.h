/* Scripted arrivals: t0 takes the lock, and t1, t2 and so on queue one after another. The lock is
 * the real one. Each gate is an event in the trace, so that the viewer can label it. */
#ifndef LOCKSCOPE_SAMPLE_SCRIPT_H
#define LOCKSCOPE_SAMPLE_SCRIPT_H

#include "sample.h"

/* Says that one more thread has taken its place: t0 as the holder, the others in the queue. */
void script_advance(void);

/* Holds the caller back until `thread` has taken its place. */
void script_wait_for(struct ls_lock *lock, enum ls_script gate, int thread);

/* Call this in each thread's section. */
void script_note_section(int thread);

/* Returns the exit status: whether the sections ran in this order. */
int script_expect_order(const int *expected, int count);

#endif
