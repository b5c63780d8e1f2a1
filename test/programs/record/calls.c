/* Makes each kind of call, and prints its result and errno. A recording must not change a line. */
#include "support.h"
#include <errno.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <threads.h>

#define SHOW(call)                                                                                 \
    do {                                                                                           \
        errno = EDOM;                                                                              \
        int result = (call);                                                                       \
        printf("%s: %d, errno %d\n", #call, result, errno);                                        \
    } while (0)

static const struct timespec past = {1, 0};
static const struct timespec invalid = {1, -1};

pthread_mutex_t plain = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_mutex_t adaptive = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
pthread_mutex_t robust, inheriting;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
pthread_cond_t condvar = PTHREAD_COND_INITIALIZER;
pthread_spinlock_t spinlock;
pthread_barrier_t barrier;
sem_t semaphore;
mtx_t c11_mutex;
cnd_t c11_condvar;
static int ready;

static void init(pthread_mutex_t *mutex, int robustness, int sharing, int protocol) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, robustness);
    pthread_mutexattr_setpshared(&attributes, sharing);
    pthread_mutexattr_setprotocol(&attributes, protocol);
    SHOW(pthread_mutex_init(mutex, &attributes));
}

static void mutexes(void) {
    SHOW(pthread_mutex_lock(&plain));
    SHOW(pthread_mutex_trylock(&plain));
    SHOW(pthread_mutex_timedlock(&plain, &past));
    SHOW(pthread_mutex_timedlock(&plain, &invalid));
    SHOW(pthread_mutex_clocklock(&plain, CLOCK_MONOTONIC, &past));
    SHOW(pthread_mutex_destroy(&plain));
    SHOW(pthread_mutex_unlock(&plain));
    SHOW(pthread_mutex_clocklock(&plain, CLOCK_PROCESS_CPUTIME_ID, &past));
    SHOW(pthread_mutex_timedlock(&plain, &past));
    SHOW(pthread_mutex_unlock(&plain));
    SHOW(pthread_mutex_trylock(&plain));
    SHOW(pthread_mutex_unlock(&plain));

    SHOW(pthread_mutex_lock(&recursive));
    SHOW(pthread_mutex_lock(&recursive));
    SHOW(pthread_mutex_trylock(&recursive));
    for (int i = 0; i < 4; i++)
        SHOW(pthread_mutex_unlock(&recursive));

    SHOW(pthread_mutex_lock(&checking));
    SHOW(pthread_mutex_lock(&checking));
    SHOW(pthread_mutex_unlock(&checking));
    SHOW(pthread_mutex_unlock(&checking));
    SHOW(pthread_cond_wait(&condvar, &checking));

    take(&adaptive, 2);
    init(&inheriting, PTHREAD_MUTEX_STALLED, PTHREAD_PROCESS_PRIVATE, PTHREAD_PRIO_INHERIT);
    take(&inheriting, 2);
    SHOW(pthread_mutex_unlock(&inheriting));
}

static void *die_holding(void *mutex) {
    SHOW(pthread_mutex_lock(mutex));
    return NULL;
}

static void robust_mutex(void) {
    init(&robust, PTHREAD_MUTEX_ROBUST, PTHREAD_PROCESS_PRIVATE, PTHREAD_PRIO_NONE);
    run_threads(1, die_holding, &robust);
    SHOW(pthread_mutex_lock(&robust));
    SHOW(pthread_mutex_consistent(&robust));
    SHOW(pthread_mutex_unlock(&robust));
    run_threads(1, die_holding, &robust);
    SHOW(pthread_mutex_trylock(&robust));
    SHOW(pthread_mutex_unlock(&robust));
    SHOW(pthread_mutex_lock(&robust));
    SHOW(pthread_mutex_lock(&robust));
}

static void shared_locks(void) {
    struct {
        pthread_mutex_t mutexes[2];
        pthread_rwlock_t rwlock;
    } *page = mmap(NULL, sizeof *page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    init(&page->mutexes[0], PTHREAD_MUTEX_STALLED, PTHREAD_PROCESS_SHARED, PTHREAD_PRIO_NONE);
    init(&page->mutexes[1], PTHREAD_MUTEX_ROBUST, PTHREAD_PROCESS_SHARED, PTHREAD_PRIO_NONE);
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_rwlock_init(&page->rwlock, &attributes);
    pid_t child = fork();
    for (int i = 0; i < 1000; i++) {
        take(&page->mutexes[0], 1);
        take(&page->mutexes[1], 2);
        pthread_rwlock_wrlock(&page->rwlock);
        pthread_rwlock_unlock(&page->rwlock);
    }
    if (child == 0)
        _exit(0);
    waitpid(child, NULL, 0);
}

static void rwlocks(void) {
    SHOW(pthread_rwlock_rdlock(&rwlock));
    SHOW(pthread_rwlock_tryrdlock(&rwlock));
    SHOW(pthread_rwlock_timedrdlock(&rwlock, &past));
    SHOW(pthread_rwlock_trywrlock(&rwlock));
    SHOW(pthread_rwlock_timedwrlock(&rwlock, &past));
    for (int i = 0; i < 3; i++)
        SHOW(pthread_rwlock_unlock(&rwlock));
    SHOW(pthread_rwlock_timedwrlock(&rwlock, &invalid));
    SHOW(pthread_rwlock_clockwrlock(&rwlock, CLOCK_MONOTONIC, &past));
    SHOW(pthread_rwlock_wrlock(&rwlock));
    SHOW(pthread_rwlock_clockrdlock(&rwlock, CLOCK_MONOTONIC, &past));
    SHOW(pthread_rwlock_unlock(&rwlock));
    SHOW(pthread_rwlock_destroy(&rwlock));

    SHOW(pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE));
    SHOW(pthread_spin_lock(&spinlock));
    SHOW(pthread_spin_trylock(&spinlock));
    SHOW(pthread_spin_unlock(&spinlock));
    SHOW(pthread_spin_destroy(&spinlock));
}

static void *announce(void *unused) {
    usleep(100000);
    pthread_mutex_lock(&plain);
    ready = 1;
    pthread_cond_broadcast(&condvar);
    pthread_mutex_unlock(&plain);
    return unused;
}

static void conditions(void) {
    pthread_mutex_lock(&plain);
    SHOW(pthread_cond_timedwait(&condvar, &plain, &past));
    SHOW(pthread_cond_timedwait(&condvar, &plain, &invalid));
    SHOW(pthread_cond_clockwait(&condvar, &plain, CLOCK_MONOTONIC, &past));
    pthread_t thread = start(announce, NULL);
    while (!ready)
        pthread_cond_wait(&condvar, &plain);
    pthread_mutex_unlock(&plain);
    pthread_join(thread, NULL);
}

#if defined(__x86_64__)
__asm__(".symver old_init, pthread_cond_init@GLIBC_2.2.5");
__asm__(".symver old_timedwait, pthread_cond_timedwait@GLIBC_2.2.5");
__asm__(".symver old_destroy, pthread_cond_destroy@GLIBC_2.2.5");
__typeof__(pthread_cond_init) old_init;
__typeof__(pthread_cond_timedwait) old_timedwait;
__typeof__(pthread_cond_destroy) old_destroy;
#else
#define old_init pthread_cond_init
#define old_timedwait pthread_cond_timedwait
#define old_destroy pthread_cond_destroy
#endif

/* The old layout is one pointer, and the new functions would write to the bytes after it. */
static void old_conditions(void) {
    memset(&condvar, 0x55, sizeof condvar);
    SHOW(old_init(&condvar, NULL));
    pthread_mutex_lock(&plain);
    SHOW(old_timedwait(&condvar, &plain, &past));
    pthread_mutex_unlock(&plain);
    SHOW(old_destroy(&condvar));
    SHOW((unsigned char)condvar.__size[sizeof condvar - 1]);
}

static void clean_up(void *mutex) {
    SHOW(pthread_mutex_unlock(mutex));
}

static void *wait_for_condition(void *unused) {
    pthread_mutex_lock(&checking);
    pthread_cleanup_push(clean_up, &checking);
    pthread_cancel(pthread_self());
    pthread_cond_wait(&condvar, &checking);
    pthread_cleanup_pop(0);
    return unused;
}

static void *wait_for_semaphore(void *unused) {
    pthread_cancel(pthread_self());
    /* Enough to fill the ring. No cancellation point may hide in there. */
    take(&plain, 100000);
    ready = 1;
    sem_wait(&semaphore);
    return unused;
}

static void cancellation(void) {
    void *exit_value = NULL;
    sem_init(&semaphore, 0, 1);
    pthread_join(start(wait_for_condition, NULL), &exit_value);
    SHOW(exit_value == PTHREAD_CANCELED);
    pthread_join(start(wait_for_semaphore, NULL), &exit_value);
    SHOW(exit_value == PTHREAD_CANCELED && ready);
}

static void *meet(void *unused) {
    if (pthread_barrier_wait(&barrier) != 0)
        puts("one thread is the serial one");
    return unused;
}

static void semaphores(void) {
    SHOW(sem_init(&semaphore, 0, 1));
    SHOW(sem_wait(&semaphore));
    SHOW(sem_trywait(&semaphore));
    SHOW(sem_timedwait(&semaphore, &past));
    SHOW(sem_clockwait(&semaphore, CLOCK_MONOTONIC, &invalid));
    SHOW(sem_post(&semaphore));
    SHOW(sem_trywait(&semaphore));
    SHOW(sem_destroy(&semaphore));
    SHOW(pthread_barrier_init(&barrier, NULL, 3));
    run_threads(3, meet, NULL);
    SHOW(pthread_barrier_destroy(&barrier));
}

static int c11_thread(void *unused) {
    (void)unused;
    SHOW(mtx_trylock(&c11_mutex));
    SHOW(mtx_timedlock(&c11_mutex, &past));
    return -7;
}

static void c11(void) {
    thrd_t thread;
    int exit_value = 0;
    SHOW(mtx_init(&c11_mutex, mtx_timed));
    SHOW(cnd_init(&c11_condvar));
    SHOW(mtx_lock(&c11_mutex));
    thrd_create(&thread, c11_thread, NULL);
    thrd_join(thread, &exit_value);
    SHOW(exit_value);
    SHOW(cnd_timedwait(&c11_condvar, &c11_mutex, &past));
    SHOW(cnd_signal(&c11_condvar));
    SHOW(mtx_unlock(&c11_mutex));
    cnd_destroy(&c11_condvar);
    mtx_destroy(&c11_mutex);
}

int main(int argc, char **argv) {
    static const struct scenario scenarios[] = {{"mutexes", mutexes},
                                                {"robust", robust_mutex},
                                                {"shared", shared_locks},
                                                {"rwlocks", rwlocks},
                                                {"conditions", conditions},
                                                {"old-conditions", old_conditions},
                                                {"cancel", cancellation},
                                                {"semaphores", semaphores},
                                                {"c11", c11},
                                                {NULL, NULL}};
    return run_scenario(scenarios, argc, argv);
}
