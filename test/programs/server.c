/* server FILE: serves calmly until FILE exists, and then logs each request under one lock. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { WORKERS = 6, SHARDS = 8 };

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t shards[SHARDS];
static long served[SHARDS];

static void write_log(void) {
    pthread_mutex_lock(&log_lock);
    usleep(2000);
    pthread_mutex_unlock(&log_lock);
}

static void *serve(void *load) {
    for (unsigned request = 0;; request++) {
        pthread_mutex_lock(&shards[request % SHARDS]);
        served[request % SHARDS]++;
        pthread_mutex_unlock(&shards[request % SHARDS]);
        if (access(load, F_OK) == 0)
            write_log();
        usleep(1000);
    }
    return NULL;
}

int main(int argc, char **argv) {
    if (argc != 2)
        return 2;
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        pthread_create(&workers[i], NULL, serve, argv[1]);
    for (;;) {
        printf("serving\n");
        (void)fflush(stdout);
        sleep(1);
    }
}
