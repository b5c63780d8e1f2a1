/* A cohort lock, after Dice, Marathe and Shavit, here of ticket locks. A thread takes its socket's
 * local lock and then the global one. If another thread of its socket waits, it releases only the
 * local lock, and the global one stays with the socket, for up to batchLimit sections. The price is
 * a cache line for each socket in every lock.
 */
#include "cohort.h"

bool ls_cohort_enter(struct cohort_lock *lock, struct ls_actor me) {
    struct ls_lock *base = &lock->base;
    uint32_t socket = cohort_number(me);
    struct cohort *cohort = &lock->cohorts[socket];

    uint32_t ticket = ls_draw_ticket(&cohort->local);
    TRACE(me, LOCAL_QUEUE, me.tid, socket, ls_wrapped(ticket));
    bool waited = ls_await_ticket(base, me, &cohort->local, ticket);
    if (cohort->turns++ == 0) {
        TRACE(me, LOCAL_HEAD, me.tid, socket);
        waited |= ls_await_ticket(base, me, &lock->global, ls_draw_ticket(&lock->global));
        lock->owner = socket;
        TRACE(me, GLOBAL_ACQUIRE, me.tid, socket);
    }
    return waited;
}

static void cohort_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    bool waited = ls_cohort_enter((struct cohort_lock *)base, me);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waited));
}

bool ls_cohort_try(struct cohort_lock *lock, struct ls_actor me,
                   bool (*is_clear)(struct cohort_lock *lock)) {
    uint32_t socket = cohort_number(me);
    struct cohort *cohort = &lock->cohorts[socket];

    /* A free local lock never comes with the global one: that is left only to a waiter. */
    uint32_t ticket, global_ticket;
    if (!ls_try_ticket(&cohort->local, &ticket))
        return false;
    bool has_global = ls_try_ticket(&lock->global, &global_ticket);
    if (!has_global || (is_clear && !is_clear(lock))) {
        ls_serve_next(&cohort->local);
        if (has_global)
            ls_serve_next(&lock->global);
        return false;
    }
    cohort->turns = 1;
    lock->owner = socket;
    TRACE(me, LOCAL_QUEUE, me.tid, socket, ls_wrapped(ticket));
    TRACE(me, GLOBAL_ACQUIRE, me.tid, socket);
    return true;
}

static bool cohort_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (!ls_cohort_try((struct cohort_lock *)base, me, NULL)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

void ls_cohort_unlock(struct ls_lock *base, struct ls_call call) {
    struct cohort_lock *lock = (struct cohort_lock *)base;
    struct ls_actor me = ls_actor(base);
    uint32_t socket = lock->owner;
    struct cohort *cohort = &lock->cohorts[socket];
    TRACE_RELEASE(me, base, call);

    bool alone = !ls_has_waiters(&cohort->local);
    if (!alone && cohort->turns < base->settings.batch_limit) {
        TRACE(me, GLOBAL_PASS, me.tid, socket, cohort->turns + 1);
        ls_serve_next(&cohort->local);
    } else {
        TRACE(me, GLOBAL_RELEASE, me.tid, socket,
              alone ? LS_HAND_OVER_NO_LOCAL_WAITER : LS_HAND_OVER_BATCH_LIMIT);
        cohort->turns = 0;
        /* Local first: once the global lock is free, another thread may destroy both. */
        ls_serve_next(&cohort->local);
        ls_serve_next(&lock->global);
    }
}

const struct ls_algorithm ls_cohort_algorithm = {
    .name = "cohort",
    .summary = "a local lock for each socket, under a global one that stays on the socket",
    .family = "numa",
    .mechanisms = "hierarchy",
    .settings = "batchLimit spinLimit",
    .size = sizeof(struct cohort_lock),
    .lock = cohort_lock,
    .trylock = cohort_trylock,
    .unlock = ls_cohort_unlock,
    .bytes = {.lock = LS_BYTES(576, struct cohort_lock, global, cohorts)},
};
