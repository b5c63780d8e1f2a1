/* Code whose result is right only if its locks keep their meaning. Each prints what it has found.
 */
#include "support.h"
#include <errno.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { THREADS = 6, ROUNDS = 150 };

pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t inner = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
pthread_cond_t turn_changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t together;
static long counter, nested, turn, left, right;
static atomic_long numbers, wrong;
static _Thread_local long own_number;

static void expect(bool fact) {
    wrong += !fact;
}

static void begin(void) {
    own_number = numbers++;
    pthread_barrier_wait(&together);
}

static void run_together(void *(*run)(void *)) {
    numbers = 0;
    pthread_barrier_init(&together, NULL, THREADS);
    run_threads(THREADS, run, NULL);
    pthread_barrier_destroy(&together);
}

static struct timespec in_a_minute(void) {
    return (struct timespec){time(NULL) + 60, 0};
}

/* The yield lets a queue form, and loses an update unless the lock keeps the others out. */
static void add_one(long *sum) {
    long seen = *(volatile long *)sum;
    sched_yield();
    *(volatile long *)sum = seen + 1;
}

static void *count(void *unused) {
    begin();
    long number = own_number;
    struct timespec deadline = in_a_minute();
    for (int round = 0; round < ROUNDS; round++) {
        *(volatile int *)&errno = (int)number;
        if (round % 25 == number)
            expect(pthread_mutex_timedlock(&outer, &deadline) == 0);
        else if (round % 3 != 0 || pthread_mutex_trylock(&outer) != 0)
            pthread_mutex_lock(&outer); /* The hot line. */
        expect(*(volatile int *)&errno == number && *(volatile long *)&own_number == number);
        add_one(&counter);
        pthread_mutex_lock(&inner);
        pthread_mutex_lock(&inner);
        pthread_mutex_unlock(&inner);
        pthread_mutex_unlock(round % 2 ? &outer : &inner);
        add_one(round % 2 ? &nested : &counter);
        pthread_mutex_unlock(round % 2 ? &inner : &outer);
        sched_yield();
    }
    return unused;
}

/* One lost wake-up stops them all. */
static void *take_turns(void *unused) {
    begin();
    for (int round = 0; round < ROUNDS / 3; round++) {
        pthread_mutex_lock(&outer);
        while (turn % THREADS != own_number)
            pthread_cond_wait(&turn_changed, &outer);
        add_one(&turn);
        if (round % 2)
            pthread_cond_broadcast(&turn_changed);
        pthread_mutex_unlock(&outer);
        if (round % 2 == 0)
            pthread_cond_broadcast(&turn_changed);
    }
    return unused;
}

static void *read_and_write(void *unused) {
    begin();
    /* All are inside at once, or none gets out. */
    pthread_rwlock_rdlock(&table);
    pthread_barrier_wait(&together);
    pthread_rwlock_unlock(&table);
    struct timespec deadline = in_a_minute();
    for (int round = 0; round < ROUNDS; round++) {
        if (round % 3 == own_number % 3) {
            expect((round % 10 ? pthread_rwlock_wrlock(&table)
                               : pthread_rwlock_timedwrlock(&table, &deadline)) == 0);
            add_one(&left);
            add_one(&right);
        } else {
            expect((round % 10 ? pthread_rwlock_rdlock(&table)
                               : pthread_rwlock_timedrdlock(&table, &deadline)) == 0);
            long seen = left;
            sched_yield();
            pthread_rwlock_rdlock(&table); /* Again, perhaps with a writer waiting. */
            expect(seen == right);
            pthread_rwlock_unlock(&table);
        }
        pthread_rwlock_unlock(&table);
    }
    return unused;
}

static void read_many(void) {
    enum { MANY = 100 };
    static pthread_rwlock_t many[MANY];
    for (int i = 0; i < 2 * MANY; i++)
        pthread_rwlock_rdlock(&many[i % MANY]);
    for (int i = 0; i < 2 * MANY; i++) {
        expect(pthread_rwlock_trywrlock(&many[i % MANY]) == EBUSY);
        pthread_rwlock_unlock(&many[i % MANY]);
    }
    for (int i = 0; i < MANY; i++)
        expect(pthread_rwlock_trywrlock(&many[i]) == 0 && pthread_rwlock_unlock(&many[i]) == 0);
}

static void mixed(void) {
    run_together(count);
    run_together(take_turns);
    run_together(read_and_write);
    read_many();
    printf("%ld %ld %ld %ld, %ld wrong\n", counter, nested, turn, right, wrong);
}

static bool hears_signals(void) {
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    return !sigismember(&blocked, SIGTERM);
}

static void *check_signals(void *unused) {
    expect(hears_signals());
    return unused;
}

static void exit_by_signals(void) {
    exit(!hears_signals());
}

static void expect_success_of(pid_t child) {
    int status = -1;
    waitpid(child, &status, 0);
    expect(status == 0);
}

static atomic_int delegated;
static sem_t posted;

static void start_things(void) {
    run_threads(1, check_signals, NULL);
    sem_post(&posted);
    sem_wait(&posted);
    pid_t child = 0;
    posix_spawn(&child, "/proc/self/exe", NULL, NULL, (char *[]){"swapped", "signals", NULL}, NULL);
    expect_success_of(child);
    if ((child = fork()) == 0) {
        expect(hears_signals() && pthread_mutex_trylock(&outer) == EBUSY);
        pthread_mutex_unlock(&outer);
        run_together(count);
        _exit(wrong != 0);
    }
    expect_success_of(child);
}

static void *start_things_when_delegated(void *unused) {
    pid_t tid = gettid();
    for (int round = 0; round < 100000 && delegated < 2; round++) {
        pthread_mutex_lock(&outer);
        sched_yield();
        if (gettid() != tid && delegated < 2) {
            delegated++;
            start_things();
        }
        pthread_mutex_unlock(&outer);
        sched_yield();
    }
    return unused;
}

static void from_delegated_sections(void) {
    sem_init(&posted, 0, 0);
    run_threads(THREADS, start_things_when_delegated, NULL);
    printf("%d delegated, %ld wrong\n", delegated, wrong);
}

static pthread_mutex_t inheriting;

static void *nest_inheriting(void *unused) {
    begin();
    for (int round = 0; round < ROUNDS; round++) {
        if (own_number > 0)
            pthread_mutex_lock(&outer);
        expect(pthread_mutex_lock(&inheriting) == 0);
        add_one(&counter);
        expect(pthread_mutex_unlock(&inheriting) == 0);
        if (own_number > 0)
            pthread_mutex_unlock(&outer);
        sched_yield();
    }
    return unused;
}

static void priorities(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&inheriting, &attributes);
    run_together(nest_inheriting);
    printf("%ld, %ld wrong\n", counter, wrong);
}

static void *unlock_outer(void *unused) {
    add_one(&counter);
    pthread_mutex_unlock(&outer);
    return unused;
}

static void *lock_and_leave(void *unused) {
    take(&inner, 1);
    pthread_mutex_lock(&outer);
    return unused;
}

/* POSIX leaves this open, but glibc allows it and programs do it. */
static void unlocked_by_others(void) {
    for (int round = 0; round < 20; round++) {
        pthread_mutex_lock(&outer);
        pthread_t thread = start(unlock_outer, NULL);
        run_threads(1, lock_and_leave, NULL);
        pthread_join(thread, NULL);
        run_threads(1, unlock_outer, NULL);
    }
    printf("%ld\n", counter);
}

int main(int argc, char **argv) {
    static const struct scenario scenarios[] = {{"mixed", mixed},
                                                {"delegated", from_delegated_sections},
                                                {"signals", exit_by_signals},
                                                {"priorities", priorities},
                                                {"others", unlocked_by_others},
                                                {NULL, NULL}};
    return run_scenario(scenarios, argc, argv);
}
