/* RCU-reader preemption. Readers take no lock. The updater replaces the record, and may use the old
 * one again only once every reader that could still see it has finished: the grace period. One
 * descheduled reader makes that last for as long as it is away. */
#include "support/sample.h"

#include <stdatomic.h>

#define UPDATER 0
#define RETIRED (-1)

static long inside_us = 60, outside_us = 240;
static const struct knob KNOBS[] = {
    {"insideUs", &inside_us}, {"outsideUs", &outside_us}, {NULL, NULL}};

static struct sample sample = {.threads = 4, .ops = 200, .knobs = KNOBS};
static struct ls_region rcu;
static _Atomic long records[2];
static _Atomic(_Atomic long *) current = &records[0];
static _Atomic long stale_reads;
/* By thread: odd inside a read-side section, and its value as the grace period began. */
static _Atomic unsigned long phases[SAMPLE_MAX_THREADS];
static unsigned long at_start[SAMPLE_MAX_THREADS];

static void read_record(int thread, unsigned *seed) {
    phases[thread]++;
    ls_region_enter(&rcu);
    _Atomic long *record = current;
    sample_compute_about(inside_us, seed);
    stale_reads += *record == RETIRED;
    ls_region_leave(&rcu);
    phases[thread]++;
}

static void note_readers(void *unused) {
    (void)unused;
    for (int thread = 0; thread < sample.threads; thread++)
        at_start[thread] = phases[thread];
}

static bool readers_have_left(void *unused) {
    (void)unused;
    for (int thread = 0; thread < sample.threads; thread++)
        if (at_start[thread] % 2 == 1 && phases[thread] == at_start[thread])
            return false;
    return true;
}

static void replace_record(long version) {
    _Atomic long *fresh = &records[version % 2];
    *fresh = version;
    _Atomic long *old = atomic_exchange(&current, fresh);
    ls_region_await(&rcu, note_readers, readers_have_left, NULL);
    *old = RETIRED;
}

static void work(int thread) {
    unsigned seed = (unsigned)thread + 1;
    for (long op = 1; op <= sample.ops; op++) {
        if (thread == UPDATER)
            replace_record(op);
        else
            read_record(thread, &seed);
        sample_compute_about(outside_us, &seed);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    ls_region_define(&rcu, LS_REGION_RCU, "config_rcu");
    sample_run(&sample, work);
    return sample_expect("the number of reads of a retired record", stale_reads, 0);
}
