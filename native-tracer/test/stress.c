/* The one stress test for every lock. It takes a sample's command line.
 *
 * Threads mix plain sections, trylocks, readers, three nested locks and every order of unlocking,
 * while signals rain on them. The counters have no protection but the locks. A section checks that
 * it sees its own thread's thread-local storage, and a handler that it is on no borrowed one.
 */
#include "../../samples/support/sample.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define LOCKS 3

static long signals = 1, yield_every = 8, rest_every = 3, custom_policy = 0;
static const struct knob KNOBS[] = {{"signals", &signals},
                                    {"yieldEvery", &yield_every},
                                    {"restEvery", &rest_every},
                                    {"customPolicy", &custom_policy},
                                    {NULL, NULL}};

static struct sample sample = {.lock = "mcs", .threads = 8, .ops = 200, .knobs = KNOBS};
static struct ls_lock *locks[LOCKS];
static long counters[LOCKS];
static _Atomic long expected[LOCKS], torn_reads, wrong_identities, misplaced_handlers;

static pthread_t threads[SAMPLE_MAX_THREADS];
static pthread_barrier_t all_here;
static _Thread_local int own_number = -1;
static _Thread_local _Atomic pid_t own_tid;

static bool odd_priorities(const struct ls_waiter *shuffler, const struct ls_waiter *waiter) {
    (void)shuffler;
    return waiter->priority % 2 == 1;
}

/* Without moveTls, a TCLock promises nothing about thread-local storage. */
static bool keeps_identity(void) {
    return sample.algorithm->lock && sample.settings.move_tls;
}

static void on_signal(int signal) {
    (void)signal;
    volatile char scribble[2048]; /* It would wreck a stack that another thread is using. */
    for (size_t i = 0; i < sizeof scribble; i++)
        scribble[i] = 0x55;
    if (keeps_identity() && own_tid != gettid())
        misplaced_handlers++;
}

static void add_one(int lock) {
    long seen = counters[lock];
    sample_dawdle(seen, yield_every);
    counters[lock] = seen + 1;
    atomic_fetch_add_explicit(&expected[lock], 1, memory_order_relaxed);
}

/* Out of line, so that the compiler cannot reuse what it knew before the lock was taken. */
static __attribute__((noinline)) void check_identity(int thread, int error) {
    pthread_t (*volatile self)(void) = pthread_self;
    if (keeps_identity() &&
        (own_number != thread || errno != error || !pthread_equal(self(), threads[thread])))
        wrong_identities++;
}

static __attribute__((noinline)) void set_errno(int error) {
    if (keeps_identity())
        errno = error;
}

static void take(int thread, int lock) {
    set_errno(1000 + thread);
    ls_lock(locks[lock]);
    check_identity(thread, 1000 + thread);
    add_one(lock);
}

static void drop(int thread, int lock) {
    add_one(lock);
    set_errno(2000 + thread);
    ls_unlock(locks[lock]);
    check_identity(thread, 2000 + thread);
}

/* Takes the locks from `first` on in rising order, and drops them in a random one. */
static void nest(int thread, int first, unsigned *seed) {
    int held[LOCKS], count = 0;
    for (int lock = first; lock < LOCKS; lock++) {
        take(thread, lock);
        held[count++] = lock;
    }
    while (count > 0) {
        int which = rand_r(seed) % count;
        drop(thread, held[which]);
        held[which] = held[--count];
    }
}

static void read_twice(int lock) {
    long seen = counters[lock];
    sample_dawdle(seen, yield_every);
    if (*(volatile long *)&counters[lock] != seen)
        torn_reads++;
    ls_read_unlock(locks[lock]);
}

static void use_lock_calls(int thread, unsigned *seed) {
    int lock = rand_r(seed) % LOCKS;
    switch (rand_r(seed) % 8) {
    case 0:
        if (ls_trylock(locks[lock]))
            drop(thread, lock);
        break;
    case 1:
        if (ls_read_trylock(locks[lock]))
            read_twice(lock);
        break;
    case 2:
        ls_read_lock(locks[lock]);
        read_twice(lock);
        break;
    case 3:
    case 4:
        take(thread, lock);
        drop(thread, lock);
        break;
    default:
        nest(thread, lock, seed);
    }
}

static void nested_job(void *argument) {
    int lock = (int)(intptr_t)argument;
    add_one(lock);
    if (lock + 1 < LOCKS && counters[lock] % 2 == 0)
        ls_execute(locks[lock + 1], nested_job, (void *)(intptr_t)(lock + 1));
}

static void stress(int thread) {
    own_number = thread;
    own_tid = gettid();
    threads[thread] = pthread_self();
    ls_thread_set_priority(thread % 3);
    pthread_barrier_wait(&all_here);

    unsigned seed = (unsigned)thread + 1;
    for (long op = 0; op < sample.ops; op++) {
        sample_dawdle(op, rest_every);
        if (signals && op % 4 == 0)
            pthread_kill(threads[rand_r(&seed) % sample.threads], SIGUSR1);
        if (sample.algorithm->lock) {
            use_lock_calls(thread, &seed);
        } else {
            intptr_t lock = rand_r(&seed) % LOCKS;
            ls_execute(locks[lock], nested_job, (void *)lock);
        }
    }
    pthread_barrier_wait(&all_here); /* Nobody signals a thread that has ended. */
}

int main(int argc, char **argv) {
    static const char *const NAMES[LOCKS] = {"outer", "middle", "inner"};
    sample_parse(&sample, argc, argv);
    if (custom_policy)
        sample.settings.custom_policy = odd_priorities;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL);
    pthread_barrier_init(&all_here, NULL, (unsigned)sample.threads);
    for (int lock = 0; lock < LOCKS; lock++)
        locks[lock] = sample_lock(&sample, NAMES[lock]);
    sample_run(&sample, stress);

    int status = 0;
    for (int lock = 0; lock < LOCKS; lock++) {
        ls_lock_destroy(locks[lock]);
        status |= sample_expect(NAMES[lock], counters[lock], expected[lock]);
    }
    return status | sample_expect("the number of reads beside a writer", torn_reads, 0) |
           sample_expect("the number of looks at another thread's storage", wrong_identities, 0) |
           sample_expect("the number of handlers on borrowed storage", misplaced_handlers, 0);
}
