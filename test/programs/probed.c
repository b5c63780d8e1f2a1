/* A user of the lock library: four threads count under the lock that is named. */
#include <lockscope/lock.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>

enum { THREADS = 4, OPS = 50 };

static struct ls_lock *lock;
static int counter;

static void *count(void *unused) {
    for (int i = 0; i < OPS; i++) {
        ls_lock(lock); /* the section */
        counter++;
        sched_yield();
        ls_unlock(lock);
    }
    return unused;
}

int main(int argc, char **argv) {
    struct ls_settings settings = ls_default_settings();
    lock = ls_lock_create(ls_find_algorithm(argv[argc - 1]), "a rather long name", &settings);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, count, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    printf("%d\n", counter);
    return 0;
}
