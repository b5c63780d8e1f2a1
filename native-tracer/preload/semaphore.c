/* A semaphore has no holder. Its events are waits and signals, and its definition has its value. */
#include "wait.h"

/* glibc's layout. */
struct semaphore {
    _Atomic uint32_t value;
    uint32_t waiters;
    int is_shared;
};

/* Returns `site`. Other processes change a shared semaphore unseen, so that gets no value. */
static uint32_t introduced(struct ls_writer *writer, const sem_t *semaphore, uint32_t site) {
    const struct semaphore *inside = (const struct semaphore *)semaphore;
    if (!inside->is_shared)
        introduce(writer, semaphore, "semaphore", "value",
                  atomic_load_explicit(&inside->value, memory_order_acquire), site);
    return site;
}

static int block(sem_t *semaphore, struct deadline deadline) {
    if (deadline.type == NO_DEADLINE)
        return real.sem_wait(semaphore);
    if (deadline.type == OWN_CLOCK)
        return real.sem_timedwait(semaphore, deadline.time);
    return real.sem_clockwait(semaphore, deadline.clock, deadline.time);
}

static __attribute__((noinline)) int
block_and_end(sem_t *semaphore, const struct deadline *deadline, struct wait *wait) {
    int result;
    pthread_cleanup_push(end_wait, wait);
    result = block(semaphore, *deadline);
    set_outcome(wait, result == 0 ? 0 : errno);
    pthread_cleanup_pop(1);
    return result;
}

static int wait_for(sem_t *semaphore, struct deadline deadline, struct ls_caller caller) {
    struct ls_writer *writer = ls_begin_to_block();
    if (!writer)
        return block(semaphore, deadline);
    struct wait wait = begin_wait(writer, semaphore, "semaphore", LS_NONE, flags_of(deadline),
                                  introduced(writer, semaphore, ls_site_of(writer, caller, false)));
    return block_and_end(semaphore, &deadline, &wait);
}

LS_EXPORT int sem_wait(sem_t *semaphore) {
    return wait_for(semaphore, FOREVER, LS_CALLER);
}

LS_EXPORT int sem_timedwait(sem_t *semaphore, const struct timespec *time) {
    return wait_for(semaphore, UNTIL(time), LS_CALLER);
}

LS_EXPORT int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    return wait_for(semaphore, UNTIL_ON(clock, time), LS_CALLER);
}

LS_EXPORT int sem_trywait(sem_t *semaphore) {
    struct ls_writer *writer = ls_begin();
    if (!writer)
        return real.sem_trywait(semaphore);
    introduced(writer, semaphore, ls_site_at(writer, (uintptr_t)__builtin_return_address(0)));
    struct attempt attempt =
        begin_attempt(writer, ls_mark_aside(writer, semaphore), "semaphore", LS_CALLER, 0);
    int result = real.sem_trywait(semaphore);
    if (result == 0) {
        ls_emit(writer, LS_EV_WAIT, LS_FLAG_TRY, attempt.lock, LS_NONE, attempt.site);
        end_wait(&(struct wait){writer, attempt.lock, LS_OUTCOME_WOKEN});
    } else {
        note_try_failure(&attempt);
    }
    return result;
}

/* Signal handlers call this, perhaps on a small stack, so it does not unwind. */
LS_EXPORT int sem_post(sem_t *semaphore) {
    struct ls_writer *writer = ls_begin();
    if (writer)
        note_signal(writer, semaphore, "semaphore", LS_NONE,
                    introduced(writer, semaphore,
                               ls_site_at(writer, (uintptr_t)__builtin_return_address(0))));
    return real.sem_post(semaphore);
}

LS_EXPORT int sem_init(sem_t *semaphore, int shared, unsigned value) {
    struct ls_writer *writer = ls_begin();
    return note_made(writer, semaphore, LS_CALLER, real.sem_init(semaphore, shared, value));
}

LS_EXPORT int sem_destroy(sem_t *semaphore) {
    struct ls_writer *writer = ls_begin();
    return note_destroyed(writer, semaphore, real.sem_destroy(semaphore));
}

LS_EXPORT int sem_close(sem_t *semaphore) {
    struct ls_writer *writer = ls_begin();
    return note_destroyed(writer, semaphore, real.sem_close(semaphore));
}
