/* Six threads map, touch and unmap memory, and so contend for the kernel's mmap lock. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

#define THREADS 6
#define BYTES (16 * 4096L)

static const char *const names[THREADS] = {"plain",     "two words", "pool 7",
                                           "a:b: 1.5:", "x [003]",   "9/9 [1] 2"};
static long rounds;

static void *churn(void *name) {
    pthread_setname_np(pthread_self(), name);
    for (long round = 0; round < rounds; round++) {
        char *memory =
            mmap(NULL, BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory == MAP_FAILED)
            abort();
        for (long at = 0; at < BYTES; at += 4096)
            memory[at] = 1;
        munmap(memory, BYTES);
    }
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[THREADS];
    rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 1000;
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, churn, (void *)names[i]);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
