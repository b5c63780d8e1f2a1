/* A library to load, to link or to preload. -DSECTION=name names the function that locks. */
#include <pthread.h>

#ifndef SECTION
#define SECTION section
#endif

pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

__attribute__((noinline)) static void SECTION(pthread_mutex_t *mutex) {
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
}

void enter(pthread_mutex_t *mutex) {
    SECTION(mutex);
}

__attribute__((constructor)) static void on_load(void) {
    SECTION(&loading);
}
