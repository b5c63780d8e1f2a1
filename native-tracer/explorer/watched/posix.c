/* The C library's ways to wait, for a lock or a sample that uses them. This folder is compiled as
 * the program is, so these are explored step by step. */
#include "../../locks/support/system.h"
#include "../../simulator/shared/real.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>

typedef _Atomic uint32_t word;

enum { FREE, HELD, HELD_WITH_SLEEPERS };
enum { NOT_BEGUN, BEGUN, DONE };

static bool change(word *state, uint32_t from, uint32_t to) {
    return atomic_compare_exchange_strong_explicit(state, &from, to, memory_order_acquire,
                                                   memory_order_relaxed);
}

static void wake_all(word *state) {
    ls_raw_syscall(SYS_futex, (long)state, FUTEX_WAKE, INT_MAX, 0);
}

int IN_PLACE_OF(pthread_mutex_trylock)(word *mutex) {
    return change(mutex, FREE, HELD) ? 0 : EBUSY;
}

int IN_PLACE_OF(pthread_mutex_lock)(word *mutex) {
    if (!change(mutex, FREE, HELD))
        while (atomic_exchange_explicit(mutex, HELD_WITH_SLEEPERS, memory_order_acquire) != FREE)
            ls_futex_wait(mutex, HELD_WITH_SLEEPERS, 0);
    return 0;
}

int IN_PLACE_OF(pthread_mutex_unlock)(word *mutex) {
    if (atomic_exchange_explicit(mutex, FREE, memory_order_release) == HELD_WITH_SLEEPERS)
        ls_futex_wake(mutex);
    return 0;
}

int IN_PLACE_OF(pthread_spin_init)(word *lock) {
    atomic_init(lock, FREE);
    return 0;
}

int IN_PLACE_OF(pthread_spin_trylock)(word *lock) {
    return change(lock, FREE, HELD) ? 0 : EBUSY;
}

int IN_PLACE_OF(pthread_spin_lock)(word *lock) {
    while (!change(lock, FREE, HELD))
        continue;
    return 0;
}

int IN_PLACE_OF(pthread_spin_unlock)(word *lock) {
    return IN_PLACE_OF(pthread_mutex_unlock)(lock);
}

/* A condition is the count of its signals. */
int IN_PLACE_OF(pthread_cond_timedwait)(word *signals, word *mutex, const struct timespec *until) {
    uint32_t seen = atomic_load_explicit(signals, memory_order_relaxed);
    IN_PLACE_OF(pthread_mutex_unlock)(mutex);
    long result = ls_raw_syscall(SYS_futex, (long)signals, FUTEX_WAIT_BITSET, seen, (long)until);
    IN_PLACE_OF(pthread_mutex_lock)(mutex);
    return result == -ETIMEDOUT ? ETIMEDOUT : 0;
}

int IN_PLACE_OF(pthread_cond_wait)(word *signals, word *mutex) {
    return IN_PLACE_OF(pthread_cond_timedwait)(signals, mutex, NULL);
}

int IN_PLACE_OF(pthread_cond_signal)(word *signals) {
    atomic_fetch_add_explicit(signals, 1, memory_order_relaxed);
    ls_futex_wake(signals);
    return 0;
}

int IN_PLACE_OF(pthread_cond_broadcast)(word *signals) {
    atomic_fetch_add_explicit(signals, 1, memory_order_relaxed);
    wake_all(signals);
    return 0;
}

int IN_PLACE_OF(sem_init)(word *count, int is_shared, unsigned value) {
    (void)is_shared;
    atomic_init(count, value);
    return 0;
}

int IN_PLACE_OF(sem_trywait)(word *count) {
    for (uint32_t seen; (seen = atomic_load_explicit(count, memory_order_relaxed)) > 0;)
        if (change(count, seen, seen - 1))
            return 0;
    errno = EAGAIN;
    return -1;
}

int IN_PLACE_OF(sem_wait)(word *count) {
    while (IN_PLACE_OF(sem_trywait)(count) != 0)
        ls_futex_wait(count, 0, 0);
    return 0;
}

int IN_PLACE_OF(sem_post)(word *count) {
    atomic_fetch_add_explicit(count, 1, memory_order_release);
    ls_futex_wake(count);
    return 0;
}

int IN_PLACE_OF(pthread_once)(word *state, void (*function)(void)) {
    if (change(state, NOT_BEGUN, BEGUN)) {
        function();
        atomic_store_explicit(state, DONE, memory_order_release);
        wake_all(state);
    }
    while (atomic_load_explicit(state, memory_order_acquire) != DONE)
        ls_futex_wait(state, BEGUN, 0);
    return 0;
}
