#include "attempt.h"

static int lock(pthread_spinlock_t *spinlock, bool may_spin, struct ls_caller caller) {
    struct ls_writer *writer = ls_begin();
    if (!writer)
        return (may_spin ? real.pthread_spin_lock : real.pthread_spin_trylock)(spinlock);
    struct attempt attempt = begin_attempt(writer, ls_mark_aside(writer, (const void *)spinlock),
                                           "spinlock", caller, may_spin ? 0 : LS_FLAG_TRY);
    int result = real.pthread_spin_trylock(spinlock);
    if (result != 0 && may_spin) {
        begin_waiting(&attempt, true);
        result = real.pthread_spin_lock(spinlock);
        end_waiting(&attempt, result == 0);
    }
    if (result == 0)
        note_acquire(&attempt);
    else if (!may_spin)
        note_try_failure(&attempt);
    return result;
}

LS_EXPORT int pthread_spin_lock(pthread_spinlock_t *spinlock) {
    return lock(spinlock, true, LS_CALLER);
}

LS_EXPORT int pthread_spin_trylock(pthread_spinlock_t *spinlock) {
    return lock(spinlock, false, LS_CALLER);
}

LS_EXPORT int pthread_spin_unlock(pthread_spinlock_t *spinlock) {
    struct ls_writer *writer = ls_begin();
    if (writer)
        note_release(writer, ls_mark_aside(writer, (const void *)spinlock), 0,
                     (uintptr_t)__builtin_return_address(0));
    return real.pthread_spin_unlock(spinlock);
}

LS_EXPORT int pthread_spin_init(pthread_spinlock_t *spinlock, int sharing) {
    struct ls_writer *writer = ls_begin();
    return note_made(writer, (const void *)spinlock, LS_CALLER,
                     real.pthread_spin_init(spinlock, sharing));
}

LS_EXPORT int pthread_spin_destroy(pthread_spinlock_t *spinlock) {
    struct ls_writer *writer = ls_begin();
    return note_destroyed(writer, (const void *)spinlock, real.pthread_spin_destroy(spinlock));
}
