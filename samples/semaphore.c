/* A semaphore lets at most `permits` threads use a pool of connections at once. With handOver=1 it
 * starts at 0, and thread 0 posts once for each wait of the others, before they come. */
#include "support/objects.h"

#include <stdio.h>

struct semaphore {
    _Atomic uint32_t permits;
    uint32_t id;
};

static long permits = 2, hand_over = 0, use_us = 12;
static const struct knob KNOBS[] = {
    {"permits", &permits}, {"handOver", &hand_over}, {"useUs", &use_us}, {NULL, NULL}};

static struct sample sample = {.threads = 4, .ops = 3, .knobs = KNOBS};
static struct semaphore pool, ready;
static _Atomic long users, excess;
static _Thread_local unsigned seed;

static void semaphore_define(struct semaphore *semaphore, const char *name, long value) {
    char settings[32];
    (void)snprintf(settings, sizeof settings, "value=%ld", value);
    atomic_init(&semaphore->permits, (uint32_t)value);
    semaphore->id = object_define(semaphore, "semaphore", name, settings);
}

RECORDED_CALL void sema_wait(struct semaphore *semaphore) {
    struct ls_actor me = object_actor(semaphore->id);
    TRACE(me, WAIT, me.tid, LS_NONE, CALL_SITE);
    for (;;) {
        uint32_t seen = atomic_load_explicit(&semaphore->permits, memory_order_relaxed);
        if (seen == 0)
            ls_futex_wait(&semaphore->permits, 0, 0);
        else if (atomic_compare_exchange_strong_explicit(&semaphore->permits, &seen, seen - 1,
                                                         memory_order_acquire,
                                                         memory_order_relaxed))
            break;
    }
    TRACE(me, WAIT_END, me.tid, LS_OUTCOME_WOKEN);
}

RECORDED_CALL void sema_post(struct semaphore *semaphore) {
    struct ls_actor me = object_actor(semaphore->id);
    TRACE(me, SIGNAL, me.tid, LS_NONE, CALL_SITE);
    atomic_fetch_add_explicit(&semaphore->permits, 1, memory_order_release);
    ls_futex_wake(&semaphore->permits);
}

static void be_slow(void) {
    sample_compute_about(use_us, &seed);
}

static void use_connection(void) {
    if (atomic_fetch_add_explicit(&users, 1, memory_order_relaxed) >= permits)
        atomic_fetch_add_explicit(&excess, 1, memory_order_relaxed);
    be_slow();
    atomic_fetch_sub_explicit(&users, 1, memory_order_relaxed);
}

static void query(void) {
    sema_wait(&pool);
    use_connection();
    sema_post(&pool);
}

static void announce(void) {
    sema_post(&ready);
}

static void wait_for_it(void) {
    be_slow();
    sema_wait(&ready);
}

static void work(int thread) {
    seed = (unsigned)thread + 1;
    sample_settle();
    for (long op = 0; op < sample.ops; op++) {
        if (!hand_over) {
            be_slow();
            query();
        } else if (thread > 0) {
            wait_for_it();
        } else {
            for (int other = 1; other < sample.threads; other++)
                announce();
        }
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    if (permits < 1) {
        (void)fputs("permits must be 1 at least\n", stderr);
        return 2;
    }
    semaphore_define(&pool, "pool", permits);
    semaphore_define(&ready, "ready", 0);
    sample_run(&sample, work);
    return sample_expect("the number of users too many", excess, 0);
}
