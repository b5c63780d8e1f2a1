/* Takes a lock on one CPU until the recorder, its parent, has left that CPU, and then rests until
 * the recorder may use it again. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static bool recorder_may_use(int cpu) {
    cpu_set_t cpus;
    return sched_getaffinity(getppid(), sizeof cpus, &cpus) == 0 && CPU_ISSET(cpu, &cpus);
}

int main(void) {
    int cpu = sched_getcpu();
    cpu_set_t own;
    CPU_ZERO(&own);
    CPU_SET(cpu, &own);
    if (sched_setaffinity(0, sizeof own, &own) != 0)
        return 1;
    for (int round = 0; recorder_may_use(cpu); round++) {
        if (round == 5000)
            return 2;
        for (int i = 0; i < 4000; i++) {
            pthread_mutex_lock(&mutex);
            pthread_mutex_unlock(&mutex);
        }
    }
    puts("left");
    while (!recorder_may_use(cpu))
        usleep(1000);
    puts("came back");
    return 0;
}
