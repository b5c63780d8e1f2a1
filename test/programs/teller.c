/* A server of sorts: three tellers share one mutex until the standard input ends. With an argument,
 * a fourth thread waits from the start on a mutex that is never unlocked. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { TELLERS = 3 };

static pthread_mutex_t vault = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t jammed = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool closing;

static void *serve(void *name) {
    pthread_setname_np(pthread_self(), name);
    while (!closing) {
        pthread_mutex_lock(&vault);
        usleep(1000);
        pthread_mutex_unlock(&vault);
        usleep(200);
    }
    return NULL;
}

static void *wait_for_ever(void *name) {
    pthread_setname_np(pthread_self(), name);
    pthread_mutex_lock(&jammed);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[TELLERS + 1];
    char *names[TELLERS] = {"teller 1", "teller 2", "tel\"ler\\3"};
    for (int i = 0; i < TELLERS; i++)
        pthread_create(&threads[i], NULL, serve, names[i]);
    if (argc > 1) {
        pthread_mutex_lock(&jammed);
        pthread_create(&threads[TELLERS], NULL, wait_for_ever, argv[1]);
    }
    puts("open");
    fflush(stdout);
    while (getchar() != EOF) {
    }
    closing = 1;
    for (int i = 0; i < TELLERS; i++)
        pthread_join(threads[i], NULL);
    puts("closed");
    return 0;
}
