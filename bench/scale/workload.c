/* workload THREADS LOCKS PAIRS: the threads take the locks in turn, PAIRS times in all.
 * It prints when it ends, in milliseconds since 1970. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct counter {
    pthread_mutex_t lock;
    volatile long value;
};

static struct counter *counters;
static long threads, locks, pairs;
static pthread_barrier_t start;

static void *work(void *argument) {
    long first = (long)argument * (pairs / threads);
    pthread_barrier_wait(&start);
    for (long pair = first; pair < first + pairs / threads; pair++) {
        struct counter *counter = &counters[pair % locks];
        pthread_mutex_lock(&counter->lock);
        counter->value++;
        pthread_mutex_unlock(&counter->lock);
    }
    return NULL;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fputs("usage: workload THREADS LOCKS PAIRS\n", stderr);
        return 2;
    }
    threads = strtol(argv[1], NULL, 10);
    locks = strtol(argv[2], NULL, 10);
    pairs = strtol(argv[3], NULL, 10);
    counters = calloc(locks, sizeof *counters);
    pthread_t *ids = calloc(threads, sizeof *ids);
    for (long lock = 0; lock < locks; lock++)
        pthread_mutex_init(&counters[lock].lock, NULL);
    pthread_barrier_init(&start, NULL, threads);
    for (long thread = 0; thread < threads; thread++)
        pthread_create(&ids[thread], NULL, work, (void *)thread);
    for (long thread = 0; thread < threads; thread++)
        pthread_join(ids[thread], NULL);
    free(ids);
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    printf("%ld\n", now.tv_sec * 1000 + now.tv_nsec / 1000000);
    return 0;
}
