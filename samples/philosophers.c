/* The dining philosophers. Each thread takes the fork on its left, and then the one on its right.
 * Once all of them hold their left fork, none can go on.
 *
 * A deadlock is what this sample is for, so a watchdog then ends it with status 0. With ordered=1
 * each thread takes its lower-numbered fork first, and a deadlock would be a wrong result.
 */
#include "support/sample.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#define WATCH_US 20000

static long ordered = 0, reach_us = 300; /* The pause between the two forks. */
static const struct knob KNOBS[] = {{"ordered", &ordered}, {"reachUs", &reach_us}, {NULL, NULL}};

static struct sample sample = {.lock = "pthread", .threads = 4, .ops = 20, .knobs = KNOBS};
static struct ls_lock *forks[SAMPLE_MAX_THREADS];
static _Atomic long meals;
static _Atomic int reaching; /* Threads that hold one fork, and ask for the other. */

static void dine(int thread) {
    int left = thread, right = (thread + 1) % sample.threads;
    bool right_first = ordered && right < left;
    struct ls_lock *first = forks[right_first ? right : left];
    struct ls_lock *second = forks[right_first ? left : right];
    for (long op = 0; op < sample.ops; op++) {
        ls_lock(first);
        usleep((useconds_t)reach_us);
        atomic_fetch_add_explicit(&reaching, 1, memory_order_relaxed);
        ls_lock(second);
        atomic_fetch_sub_explicit(&reaching, 1, memory_order_relaxed);
        atomic_fetch_add_explicit(&meals, 1, memory_order_relaxed);
        ls_unlock(second);
        ls_unlock(first);
    }
}

/* There are as many forks as threads. If each thread holds one, none is left to take. */
static void *watch(void *unused) {
    (void)unused;
    while (atomic_load_explicit(&reaching, memory_order_relaxed) < sample.threads)
        usleep(WATCH_US);
    usleep(WATCH_US); /* The last of them has yet to begin its wait. */
    (void)fputs("Deadlock: every thread holds one fork and waits for another\n", stderr);
    _exit(ordered ? 1 : 0);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample_need_lock_calls(&sample);
    if (sample.threads < 2) {
        (void)fputs("this sample needs two threads at least\n", stderr);
        return 2;
    }
    for (int i = 0; i < sample.threads; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "fork%d", i);
        forks[i] = sample_lock(&sample, name);
    }
    pthread_t watchdog;
    if (pthread_create(&watchdog, NULL, watch, NULL) != 0) {
        (void)fputs("cannot start the watchdog\n", stderr);
        return 2;
    }
    sample_run(&sample, dine);
    return sample_expect("the number of meals", meals, sample.threads * sample.ops);
}
