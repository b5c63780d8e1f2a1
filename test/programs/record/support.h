/* What the recorded test programs share. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

struct scenario {
    const char *name;
    void (*run)(void);
};

/* What follows the scenario's name on the command line. */
static char **arguments;

static inline int run_scenario(const struct scenario *scenario, int argc, char **argv) {
    arguments = argv + 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (; argc > 1 && scenario->name; scenario++) {
        if (strcmp(scenario->name, argv[1]) == 0) {
            scenario->run();
            return 0;
        }
    }
    return 2;
}

static inline void take(pthread_mutex_t *mutex, long times) {
    while (times-- > 0) {
        pthread_mutex_lock(mutex);
        pthread_mutex_unlock(mutex);
    }
}

static inline pthread_t start(void *(*run)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, argument) != 0)
        abort();
    return thread;
}

static inline void run_threads(int count, void *(*run)(void *), void *argument) {
    pthread_t threads[count];
    for (int i = 0; i < count; i++)
        threads[i] = start(run, argument);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

static inline double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Returns once another thread sleeps on the mutex, which glibc's lock word tells. */
static inline void await_waiter(pthread_mutex_t *mutex) {
    while (__atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED) != 2)
        usleep(1000);
}

#endif
