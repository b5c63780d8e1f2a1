/* Ordo's timestamps against a shared atomic counter, as two ways of putting events in order.
 *
 * The counter is always sure, but every draw pulls its cache line to another CPU. Ordo shares
 * nothing, and admits that it cannot tell where two stamps are close. The sample times both, and
 * then checks that Ordo never contradicts the counter.
 */
#include "support/sample.h"

#include <lockscope/ordo.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* One in so many draws is made again with stamps around it, for the check. */
#define CHECK_EVERY 10

static long draws = 1000000;
static const struct knob KNOBS[] = {{"draws", &draws}, {NULL, NULL}};
static struct sample sample = {
    .lock = "ticket", .threads = 2, .ops = 200, .knobs = KNOBS, .pinned = true};

static struct { _Alignas(LS_CACHE_LINE) _Atomic long value; } counter;
static pthread_barrier_t next_phase;
static _Atomic uint64_t counter_ns, ordo_ns;

/* By the counter's value: stamps taken just before the draw and just after it. */
static struct draw { ls_ordo_time before, after; } * history;

static struct ls_lock *lock;
static ls_ordo_time last_commit;
static long commits_out_of_order;

static uint64_t cpu_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* As a database would, it stamps each commit certainly later than the one before. */
static void commit(void *unused) {
    (void)unused;
    ls_ordo_time stamp = ls_ordo_new_time(last_commit);
    commits_out_of_order += ls_ordo_cmp_time(last_commit, stamp) != -1;
    last_commit = stamp;
}

static void work(int thread) {
    (void)thread;
    pthread_barrier_wait(&next_phase);
    uint64_t start = cpu_ns();
    for (long i = 0; i < draws; i++)
        counter.value++;
    counter_ns += cpu_ns() - start;

    pthread_barrier_wait(&next_phase);
    start = cpu_ns();
    for (long i = 0; i < draws; i++)
        ls_ordo_get_time();
    ordo_ns += cpu_ns() - start;

    pthread_barrier_wait(&next_phase);
    for (long i = 0; i < draws / CHECK_EVERY; i++) {
        ls_ordo_time before = ls_ordo_get_time();
        long number = counter.value++ - draws * sample.threads;
        history[number] = (struct draw){before, ls_ordo_get_time()};
    }

    pthread_barrier_wait(&next_phase);
    for (long op = 0; op < sample.ops; op++)
        ls_execute(lock, commit, NULL);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    long total = draws / CHECK_EVERY * sample.threads;
    history = calloc((size_t)total + 1, sizeof *history);
    if (!history || !ls_ordo_init()) {
        (void)fputs(history ? "The CPUs are too busy to measure.\n" : "Too many draws.\n", stderr);
        return 1;
    }
    lock = sample_lock(&sample, "commit_lock");
    pthread_barrier_init(&next_phase, NULL, (unsigned)sample.threads);
    sample_run(&sample, work);
    ls_lock_destroy(lock);

    long unsure = 0, contradictions = 0;
    for (long number = 1; number < total; number++) {
        unsure += ls_ordo_cmp_time(history[number - 1].after, history[number].after) == 0;
        /* A draw cannot be over before the one with the lower number has begun. */
        contradictions += ls_ordo_cmp_time(history[number].after, history[number - 1].before) < 0;
    }
    double each = draws > 0 ? 1 / (double)(draws * sample.threads) : 0;
    printf("Ordo boundary: %llu ticks\n", (unsigned long long)ls_ordo_boundary());
    printf("shared counter: %.1f ns a draw\n", (double)counter_ns * each);
    printf("Ordo: %.1f ns a stamp\n", (double)ordo_ns * each);
    printf("neighbouring draws too close for Ordo to tell: %ld of %ld\n", unsure, total);
    printf("contradictions of the counter's order: %ld\n", contradictions);
    return sample_expect("the number of contradictions", contradictions, 0) |
           sample_expect("the number of commits out of order", commits_out_of_order, 0);
}
