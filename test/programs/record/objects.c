/* Leaves threads on a condition, a semaphore and a barrier for a moment, and then lets them go. */
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <unistd.h>

enum { WORKERS = 3, PAUSE_US = 20000 };

static pthread_mutex_t jobs_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_jobs = PTHREAD_COND_INITIALIZER, all_here = PTHREAD_COND_INITIALIZER;
static sem_t connections;
static pthread_barrier_t finish_line;
static int waiting;
static bool is_open;

static void *work(void *unused) {
    pthread_mutex_lock(&jobs_lock);
    if (++waiting == WORKERS)
        pthread_cond_signal(&all_here);
    while (!is_open)
        pthread_cond_wait(&has_jobs, &jobs_lock);
    pthread_mutex_unlock(&jobs_lock);
    sem_wait(&connections);
    pthread_barrier_wait(&finish_line);
    return unused;
}

int main(void) {
    pthread_t workers[WORKERS];
    sem_init(&connections, 0, WORKERS - 1);
    pthread_barrier_init(&finish_line, NULL, WORKERS);
    pthread_cond_signal(&has_jobs);
    pthread_mutex_lock(&jobs_lock);
    for (int i = 0; i < WORKERS; i++)
        pthread_create(&workers[i], NULL, work, NULL);
    while (waiting < WORKERS)
        pthread_cond_wait(&all_here, &jobs_lock);
    is_open = true;
    pthread_cond_broadcast(&has_jobs);
    pthread_mutex_unlock(&jobs_lock);
    usleep(PAUSE_US);
    sem_post(&connections);
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    return 0;
}
