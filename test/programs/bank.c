/* Two threads fight over one lock. With the argument "hang", they deadlock afterwards. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t accounts = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t together;
static int hang;

static void *audit(void *unused) {
    for (int round = 0; round < 10; round++) {
        pthread_mutex_lock(&ledger); /* the slow holder */
        pthread_barrier_wait(&together);
        usleep(20000);
        pthread_mutex_unlock(&ledger);
        pthread_barrier_wait(&together);
    }
    if (hang) {
        pthread_mutex_lock(&ledger);
        pthread_barrier_wait(&together);
        pthread_mutex_lock(&accounts); /* audit hangs */
    }
    return unused;
}

static void transfer(void) {
    for (int round = 0; round < 10; round++) {
        pthread_barrier_wait(&together);
        pthread_mutex_lock(&ledger); /* the waiter */
        pthread_mutex_unlock(&ledger);
        pthread_barrier_wait(&together);
    }
    if (hang) {
        pthread_mutex_lock(&accounts);
        pthread_barrier_wait(&together);
        puts("about to hang");
        fflush(stdout);
        pthread_mutex_lock(&ledger); /* transfer hangs */
    }
}

int main(int argc, char **argv) {
    const char *branch = getenv("BRANCH");
    char folder[4096];
    pthread_t auditor;
    hang = argc > 1 && strcmp(argv[1], "hang") == 0;
    printf("branch %s, argument %s, in %s\n", branch ? branch : "-", argc > 1 ? argv[1] : "-",
           getcwd(folder, sizeof folder));
    pthread_barrier_init(&together, NULL, 2);
    pthread_create(&auditor, NULL, audit, NULL);
    pthread_setname_np(auditor, "auditor");
    transfer();
    return pthread_join(auditor, NULL);
}
