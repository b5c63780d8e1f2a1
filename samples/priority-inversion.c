/* Three threads share one simulated CPU, on which the highest priority runs. Low and high share a
 * mutex. Medium needs none, and still keeps high waiting: it keeps the holder off the CPU. With
 * inherit=1 a waiter lends its priority to the holder. --ops has no effect. */
#include "support/objects.h"

#include <stdio.h>
#include <unistd.h>

enum { LOW, MEDIUM, HIGH, THREADS, NOBODY = -1 };

static long inherit = 0, section_us = 40, busy_us = 200;
static const struct knob KNOBS[] = {
    {"inherit", &inherit}, {"sectionUs", &section_us}, {"busyUs", &busy_us}, {NULL, NULL}};

static struct sample sample = {.lock = "pthread", .threads = THREADS, .knobs = KNOBS};
static struct ls_lock *lock;
static uint32_t tids[THREADS];
/* One CPU runs all three, so plain variables will do. */
static int holder = NOBODY;
static long sections;

/* A thread's own priority is its number, plus one. */
RECORDED_CALL void run_as(int thread, int like) {
#if LS_SIMULATED && defined(LS_TRACE)
    struct ls_event event = {.kind = LS_EV_PRIORITY,
                             .lock = LS_NONE,
                             .tid = tids[thread],
                             .a = (uint32_t)like + 1,
                             .b = CALL_SITE};
    LS_UNCHARGED(ls_trace_write(ls_trace_context()->writer, &event, NULL));
#endif
#if LS_SIMULATED
    ls_sim_set_priority(tids[thread], like + 1);
#else
    (void)thread, (void)like;
#endif
}

static void compute(long us) {
    sample_work_for((uint64_t)us * 1000);
}

static void lend_priority(int me) {
    if (holder != NOBODY && holder < me)
        run_as(holder, me);
}

static void read_sensor(int me) {
    holder = me;
    compute(section_us);
    sections++;
    holder = NOBODY;
}

static void use_sensor(int me) {
    if (inherit)
        lend_priority(me);
    ls_lock(lock);
    read_sensor(me);
    ls_unlock(lock);
    if (inherit)
        run_as(me, me);
}

static void work(int me) {
    sample_name_thread((const char *[]){"low", "medium", "high"}[me]);
    tids[me] = (uint32_t)gettid();
    run_as(me, me);
    /* Medium wakes halfway through low's section, and high as much later. */
    usleep((useconds_t)(10 + me * section_us / 2));
    if (me == MEDIUM)
        compute(busy_us);
    else
        use_sensor(me);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    if (!LS_SIMULATED || sample.threads != THREADS) {
        (void)fputs("this sample needs three threads on the simulated machine\n", stderr);
        return 2;
    }
    lock = sample_lock(&sample, "sensor_lock");
    sample_run(&sample, work);
    ls_lock_destroy(lock);
    return sample_expect("the number of sections", sections, 2);
}
