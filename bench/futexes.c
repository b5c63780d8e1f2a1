/* futexes CALLS: four threads make so many futex calls in all, on 64 words. None has to sleep. */
#include <linux/futex.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { THREADS = 4, WORDS = 64 };

static int words[WORDS];
static long calls;

static void *call(void *unused) {
    for (long i = 0; i < calls / THREADS; i++)
        syscall(SYS_futex, &words[i / 2 % WORDS], i % 2 ? FUTEX_WAKE : FUTEX_WAIT, 1, NULL);
    return unused;
}

int main(int argc, char **argv) {
    calls = strtol(argv[argc - 1], NULL, 10);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, call, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
