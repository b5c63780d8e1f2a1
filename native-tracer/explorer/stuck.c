#include "stuck.h"
#include "events.h"
#include "order.h"
#include "threads.h"

/* The lock that the thread has asked for last, and not got. */
static const struct lock *awaited_by(int thread) {
    const struct lock *found = NULL;
    for (const struct lock *lock = locks + 1; lock <= locks + lock_count; lock++)
        if (lock->waiters >> thread & 1 &&
            (!found || lock->requested[thread] > found->requested[thread]))
            found = lock;
    return found;
}

static int blocker_of(int thread) {
    const struct lock *lock = awaited_by(thread);
    return lock ? lock->holder : NOBODY;
}

void stuck_check_circles(void) {
    for (int first = 0; first < thread_count; first++) {
        int thread = blocker_of(first);
        for (int steps = 0; steps < thread_count && thread != NOBODY && thread != first; steps++)
            thread = blocker_of(thread);
        if (thread != first)
            continue;
        do
            fault_place(thread, "waits", (struct site){{awaited_by(thread)->called_from[thread]}});
        while ((thread = blocker_of(thread)) != first);
        events_cut_repeats();
        fault("deadlock", "");
    }
}

static bool sleeps_for_ever(const struct thread *thread) {
    return thread->state == SLEEPING && thread->deadline == NEVER;
}

/* Lower is nearer to the cause. */
static uint64_t rank_of(const struct thread *thread) {
    enum { MISSED_A_CHANGE, HOLDS, UNLOCKS, WAITS_FOR_A_LOCK, NAPS, OTHER };
    int index = index_of(thread);
    const struct lock *awaited = awaited_by(index);
    uint64_t rank = thread->state == WAITING ? OTHER : awaited ? WAITS_FOR_A_LOCK : NAPS;
    for (const struct lock *lock = locks + 1; rank == NAPS && lock <= locks + lock_count; lock++)
        if (lock->holder == index || lock->readers >> index & 1)
            rank = HOLDS;
        else if (lock->releaser == index && lock->requested[index]) /* It is no idle server. */
            rank = UNLOCKS;
    if (sleeps_for_ever(thread) && *(const uint32_t *)thread->sleeps_on != thread->expected)
        rank = MISSED_A_CHANGE;
    return rank << 32 | (awaited ? awaited->requested[index] : 0);
}

static const volatile void *watched_by(const struct thread *thread) {
    if (thread->state == SLEEPING)
        return thread->sleeps_on;
    const struct loop *loop = &thread->loop;
    for (int step = loop->count - 1; step >= 0; step--)
        if (loop->steps[step].address)
            return loop->steps[step].address;
    return NULL;
}

void stuck(void) {
    const struct thread *suspect = threads;
    for (const struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (thread->state != ENDED && rank_of(thread) < rank_of(suspect))
            suspect = thread;
    bool sleeps = sleeps_for_ever(suspect), waits = suspect->state == WAITING;
    bool has_changed = sleeps && *(const uint32_t *)suspect->sleeps_on != suspect->expected;
    fault_place(index_of(suspect), sleeps ? "sleeps" : waits ? "waits" : "spins", suspect->site);

    const struct lock *lock = awaited_by(index_of(suspect));
    bool is_free = lock && lock->holder == NOBODY && !lock->readers;
    if (is_free && lock->releaser != NOBODY && !has_changed)
        fault_place(lock->releaser, "last-released", lock->released_at);
    else if (!waits && watched_by(suspect))
        order_blame_write(watched_by(suspect));
    events_cut_repeats();
    fault(sleeps  ? "lost-wake-up"
          : waits ? "deadlock"
                  : "spins-for-ever",
          has_changed ? "changed"
          : is_free   ? "free"
                      : "");
}
