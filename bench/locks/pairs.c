/* Lock and unlock pairs on Lockscope's untraced locks, on Concurrency Kit's and on glibc's.
 *
 *     pairs alone|contended ROUNDS NAME...
 *
 * The locks take turns in each round. It prints each one's name and its nanoseconds for a pair.
 * Alone, that is the best round. Contended, it is the median of the rounds in which two threads
 * really ran side by side.
 */
#include "timing.h"
#include <ck_spinlock.h>
#include <lockscope/lock.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PAIRS_ALONE = 100000, PAIRS_CONTENDED = 2000, MAX_ROUNDS = 2000 };

#define OWN_LINE _Alignas(2 * LS_CACHE_LINE)

static struct {
    OWN_LINE pthread_mutex_t mutex;
    OWN_LINE ck_spinlock_mcs_t mcs;
    OWN_LINE ck_spinlock_ticket_t ticket;
    OWN_LINE volatile long counter;
    OWN_LINE struct ls_lock *ours;
    int pairs;
    OWN_LINE atomic_int running;
    pthread_barrier_t start, end;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER};

#define LOOP(name, lock, unlock)                                                                   \
    static void name(void) {                                                                       \
        OWN_LINE ck_spinlock_mcs_context_t qnode;                                                  \
        struct ls_lock *ours = shared.ours;                                                        \
        int pairs = shared.pairs;                                                                  \
        (void)qnode, (void)ours;                                                                   \
        for (int pair = 0; pair < pairs; pair++) {                                                 \
            lock;                                                                                  \
            shared.counter++;                                                                      \
            unlock;                                                                                \
        }                                                                                          \
    }

LOOP(loop_ours, ls_lock(ours), ls_unlock(ours))
LOOP(loop_glibc, pthread_mutex_lock(&shared.mutex), pthread_mutex_unlock(&shared.mutex))
LOOP(loop_ck_mcs, ck_spinlock_mcs_lock(&shared.mcs, &qnode),
     ck_spinlock_mcs_unlock(&shared.mcs, &qnode))
LOOP(loop_ck_ticket, ck_spinlock_ticket_lock(&shared.ticket),
     ck_spinlock_ticket_unlock(&shared.ticket))

static void (*loop)(void) = loop_glibc;

static void choose(const char *name) {
    ls_lock_destroy(shared.ours);
    shared.ours = NULL;
    if (strcmp(name, "glibc") == 0) {
        loop = loop_glibc;
    } else if (strcmp(name, "ck-mcs") == 0) {
        loop = loop_ck_mcs;
    } else if (strcmp(name, "ck-ticket") == 0) {
        loop = loop_ck_ticket;
    } else {
        /* Concurrency Kit's waiters never yield. */
        struct ls_settings settings = ls_default_settings();
        settings.spin_limit = 0;
        loop = loop_ours;
        if (!(shared.ours = ls_lock_create(ls_find_algorithm(name), NULL, &settings)))
            exit(2);
    }
}

static void pin(pthread_t thread, int nth_cpu) {
    cpu_set_t allowed, one;
    sched_getaffinity(0, sizeof allowed, &allowed);
    CPU_ZERO(&one);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && nth_cpu-- == 0)
            CPU_SET(cpu, &one);
    pthread_setaffinity_np(thread, sizeof one, &one);
}

static void await_both(int arrivals) {
    for (shared.running++; shared.running < arrivals;)
        continue;
}

static void *contend(void *unused) {
    for (;;) {
        pthread_barrier_wait(&shared.start);
        await_both(2);
        loop();
        await_both(4);
        pthread_barrier_wait(&shared.end);
    }
    return unused;
}

/* glibc leaves its atomic instructions out in a process with one thread. */
static void *stand_by(void *unused) {
    pthread_barrier_wait(&shared.start);
    return unused;
}

static double time_alone(void) {
    double began = cpu_time_ns();
    loop();
    return (cpu_time_ns() - began) / shared.pairs;
}

/* 0 if the other thread was not there from the start. */
static double time_contended(void) {
    shared.counter = 0;
    shared.running = 0;
    pthread_barrier_wait(&shared.start);
    await_both(2);
    double began = now_ns(CLOCK_MONOTONIC);
    loop();
    long by_then = shared.counter;
    await_both(4);
    double ended = now_ns(CLOCK_MONOTONIC);
    pthread_barrier_wait(&shared.end);
    if (shared.counter != 2L * shared.pairs)
        abort();
    return by_then > 3 * shared.pairs / 2 ? (ended - began) / (2 * shared.pairs) : 0;
}

static int ascending(const void *x, const void *y) {
    return (*(const double *)x > *(const double *)y) - (*(const double *)x < *(const double *)y);
}

int main(int argc, char **argv) {
    int rounds = argc > 3 ? atoi(argv[2]) : 0, locks = argc - 3;
    if (rounds < 1 || rounds > MAX_ROUNDS)
        return 2;
    bool alone = strcmp(argv[1], "alone") == 0;
    shared.pairs = alone ? PAIRS_ALONE : PAIRS_CONTENDED;
    pthread_barrier_init(&shared.start, NULL, 2);
    pthread_barrier_init(&shared.end, NULL, 2);
    pthread_t second;
    pthread_create(&second, NULL, alone ? stand_by : contend, NULL);
    pin(second, 1);
    pin(pthread_self(), 0);

    double times[locks][rounds];
    for (int round = 0; round < rounds; round++) {
        for (int lock = 0; lock < locks; lock++) {
            choose(argv[3 + lock]);
            times[lock][round] = alone ? time_alone() : time_contended();
        }
    }
    for (int lock = 0; lock < locks; lock++) {
        qsort(times[lock], rounds, sizeof(double), ascending);
        int first = 0;
        while (first < rounds - 1 && times[lock][first] == 0)
            first++;
        printf("%s %.2f\n", argv[3 + lock], times[lock][alone ? 0 : (first + rounds) / 2]);
    }
}
