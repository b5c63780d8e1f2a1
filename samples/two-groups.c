/* Even threads hold the lock for 10 µs at a time, and odd ones for 30 µs, for a fixed duration. A
 * lock that gives equal turns gives the second group three times the lock; a usage-fair lock gives
 * both the same. --ops has no effect.
 *
 * With fewer CPUs than threads, a combiner would empty the queue before those it has served get a
 * CPU to come back. So with fullQueue=1 a script holds the combiner back until they have. Locks
 * that ban are left alone: their queue is not meant to be full. For them the sample presets
 * banCreditUs=1000, because time in the queue costs a short section more than a long one.
 */
#include "support/sample.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

static long duration_ms = 100, short_us = 10, long_us = 30, full_queue = 1;
static const struct knob KNOBS[] = {{"durationMs", &duration_ms},
                                    {"shortUs", &short_us},
                                    {"longUs", &long_us},
                                    {"fullQueue", &full_queue},
                                    {NULL, NULL}};

static struct sample sample = {
    .lock = "fc-ban", .threads = 8, .knobs = KNOBS, .preset = "banCreditUs=1000"};
static struct ls_lock *lock;
static long sections[2];
static _Atomic long calls;

static _Atomic int away; /* Threads that have no job in the queue, and will bring one. */
static _Atomic uint64_t end_ns;
static _Thread_local bool is_away = true;

static void keep_queue_full(enum ls_moment moment) {
    if (moment == LS_MOMENT_QUEUED) {
        is_away = false;
        atomic_fetch_sub_explicit(&away, 1, memory_order_relaxed);
    }
    if (moment != LS_MOMENT_NEXT_JOB)
        return;
    /* A combiner whose own job is done cannot bring another. */
    if (atomic_load_explicit(&away, memory_order_relaxed) > is_away)
        sample_mark_script(lock, LS_SCRIPT_FILL, -1);
    while (atomic_load_explicit(&away, memory_order_relaxed) > is_away)
        sample_yield();
}

static void hold(void *argument) {
    int thread = *(int *)argument;
    sample_work_for((uint64_t)(thread % 2 ? long_us : short_us) * 1000);
    sections[thread % 2]++;
    is_away |= thread == sample_thread();
    atomic_fetch_add_explicit(&away, 1, memory_order_relaxed);
}

static void compete(int thread) {
    uint64_t end = sample_now_ns() + (uint64_t)duration_ms * 1000000, first = 0;
    if (!atomic_compare_exchange_strong_explicit(&end_ns, &first, end, memory_order_relaxed,
                                                 memory_order_relaxed))
        end = first;
    do {
        ls_execute(lock, hold, &thread);
        atomic_fetch_add_explicit(&calls, 1, memory_order_relaxed);
    } while (sample_now_ns() < end);
    atomic_fetch_sub_explicit(&away, 1, memory_order_relaxed);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    atomic_init(&away, sample.threads);
    if (full_queue && ls_find_algorithm(sample.lock)->execute && !strstr(sample.lock, "-ban"))
        sample.settings.script = keep_queue_full;
    lock = sample_lock(&sample, "shared_lock");
    sample_run(&sample, compete);
    ls_lock_destroy(lock);
    (void)fprintf(stderr, "%ld sections of %ld µs and %ld of %ld µs\n", sections[0], short_us,
                  sections[1], long_us);
    return sample_expect("the number of sections", sections[0] + sections[1], calls);
}
