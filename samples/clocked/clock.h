/* The timestamps of the samples from §3.2 of Kashyap's thesis. With `--set clock=atomic` they come
 * from one shared counter, and with `--set clock=ordo` from each core's own clock.
 */
#ifndef LOCKSCOPE_SAMPLE_CLOCK_H
#define LOCKSCOPE_SAMPLE_CLOCK_H

#include "../../native-tracer/locks/support/thread.h"
#include "../support/timed.h"

/* 0 is certainly earlier than any that is drawn. */
typedef uint64_t stamp;

/* A stamp that is certainly later than `after`. It adds one to the counter, or waits for the core's
 * clock to leave the uncertainty window. */
stamp stamp_draw(stamp after, enum ls_stamp purpose);

/* The same, except that it only reads the counter. */
stamp stamp_read(stamp after, enum ls_stamp purpose);

/* A stamp that is certainly later than every one that any thread has drawn so far. */
stamp stamp_draw_latest(enum ls_stamp purpose);

/* Returns once every stamp that is drawn from now on, on any core, will be certainly later. */
void stamp_settle(stamp time);

enum order { EARLIER, UNCERTAIN, LATER };

/* Where `other` lies, seen from the caller's `own` stamp. A counter is never uncertain, and its
 * value counts as earlier than a read that has found it. */
enum order stamp_order(stamp other, stamp own);

/* Whether that would answer EARLIER. It leaves no event, and so suits a busy loop. */
bool stamp_has_passed(stamp other, stamp own);

/* For TRACE, about the clock. */
struct ls_actor clock_actor(void);

/* A transaction or an operation. A trace has it as a read section of the clock. */
void clock_enter(void);
void clock_leave(void);

/* One turn of a busy loop. */
void clock_spin(uint64_t *spins);

/* A sample on this clock. `bench` sets durationUs, and so gets the thesis's workload. */
struct clocked {
    long size, bench_size;                   /* Defaults: for each thread, and in all. */
    long write_percent, bench_write_percent; /* Defaults. */
    void (*set_up)(long size, int threads);
    /* Works on the `item`th of `size` items. Returns how often it had to start again. */
    long (*operate)(int thread, long item, bool writes);
    int (*verdict)(void); /* The exit status. */
};

int clocked_main(const struct clocked *clocked, int argc, char **argv);

/* Inside an operation: works for about `holdNs`, and on a real machine yields now and then. */
void clocked_work(int thread);

/* Between two tries of a transaction: a random pause that grows with the `aborts` so far. */
void clocked_back_off(int thread, long aborts);

/* For clocked_main. A boundary of -1 is the measured one. */
void clock_start(const struct sample *sample, bool ordo, long boundary_ns, long boundary_percent);

/* 0 under the counter. */
uint64_t clock_boundary_ns(void);
uint64_t clock_measured_ns(void);

#endif
