/* The time-published MCS lock, after He, Scherer and Scott. A queue stands still when the lock goes
 * to a waiter that has lost its CPU. So each waiter keeps writing the time into its qnode, and the
 * holder passes over one whose time is stale. That one finds itself out of the queue when it runs
 * again, and joins anew.
 */
#include "mcs.h"

#define S_PASSED_OVER S_RELEASED
/* A running waiter publishes the time so often within staleUs. */
#define SIGNS_OF_LIFE 4

struct tp_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    LS_OWN_LINE mcs_holder holder;
};

static uint64_t stale_ns(const struct ls_lock *base) {
    return base->settings.stale_us * LS_NS_PER_US;
}

/* Returns when the next one is due. Relaxed: a wrong guess costs a turn, and never exclusion. */
static uint64_t publish(const struct ls_lock *base, struct ls_qnode *qnode, uint64_t now_ns) {
    atomic_store_explicit(&qnode->seen_ns, now_ns, memory_order_relaxed);
    return now_ns + stale_ns(base) / SIGNS_OF_LIFE;
}

static enum ls_status wait_behind(struct ls_lock *base, struct ls_actor me, struct ls_qnode *qprev,
                                  struct ls_qnode *qnode) {
    uint64_t due_ns = publish(base, qnode, ls_now_ns());
    atomic_store_explicit(&qnode->status, S_WAITING, memory_order_relaxed);
    /* Release: the predecessor must not write our status before we have. */
    atomic_store_explicit(&qprev->next, qnode, memory_order_release);

    enum ls_status status;
    for (uint64_t spins = 0; (status = ls_status(&qnode->status)) == S_WAITING;) {
        uint64_t now_ns = ls_now_ns();
        if (now_ns >= due_ns)
            due_ns = publish(base, qnode, now_ns);
        if (LS_SIMULATED)
            ls_sim_await(due_ns);
        ls_spin(base, me, &spins);
    }
    return status;
}

static void tp_lock(struct ls_lock *base, struct ls_call call) {
    struct tp_lock *lock = (struct tp_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me), *qprev;
    bool waited = false;
    while ((qprev = mcs_swap_in(me, &lock->tail, ls_ready_qnode(qnode, me)))) {
        waited = true;
        if (wait_behind(base, me, qprev, qnode) == S_READY)
            break;
    }
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waited));
}

/* The waiter behind `qnode`. Without one, it empties the queue. */
static struct ls_qnode *successor_of(struct tp_lock *lock, struct ls_actor me,
                                     struct ls_qnode *qnode) {
    struct ls_qnode *expected = qnode;
    uint64_t stamp = STAMP();
    if (mcs_next(qnode) ||
        !atomic_compare_exchange_strong_explicit(&lock->tail, &expected, NULL, memory_order_release,
                                                 memory_order_relaxed))
        return ls_mcs_await_link(&lock->base, me, qnode);
    TRACE_AT(stamp, me, QUEUE_EMPTY, qnode->tid);
    return NULL;
}

static void tp_unlock(struct ls_lock *base, struct ls_call call) {
    struct tp_lock *lock = (struct tp_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *own = lock->holder;
    TRACE_RELEASE(me, base, call);

    struct ls_qnode *qnode = successor_of(lock, me, own);
    /* Waiters that come back may be passed over again, so the walk needs a limit. */
    for (uint32_t passed = 0; qnode && passed < base->settings.batch_limit; passed++) {
        uint64_t now_ns = ls_now_ns();
        uint64_t seen_ns = atomic_load_explicit(&qnode->seen_ns, memory_order_relaxed);
        if (seen_ns + stale_ns(base) >= now_ns)
            break;
        TRACE(me, PASS_OVER, qnode->tid, ls_capped(now_ns - seen_ns));
        struct ls_qnode *qnext = successor_of(lock, me, qnode);
        /* Release, and last: from here on its owner may use the qnode again. */
        atomic_store_explicit(&qnode->status, S_PASSED_OVER, memory_order_release);
        qnode = qnext;
    }
    if (qnode) {
        TRACE(me, HEAD, qnode->tid);
        atomic_store_explicit(&qnode->status, S_READY, memory_order_release);
    }
    ls_return_qnode(ls_self(), own);
}

static bool tp_trylock(struct ls_lock *base, struct ls_call call) {
    struct tp_lock *lock = (struct tp_lock *)base;
    return mcs_trylock_with_note(base, &lock->tail, &lock->holder, call);
}

const struct ls_algorithm ls_mcs_tp_algorithm = {
    .name = "mcs-tp",
    .summary = "MCS whose holder passes over a waiter that is preempted",
    .family = "queue",
    .mechanisms = "queue liveness",
    .settings = "staleUs batchLimit spinLimit",
    .size = sizeof(struct tp_lock),
    .lock = tp_lock,
    .trylock = tp_trylock,
    .unlock = tp_unlock,
    .bytes = {.lock = LS_BYTES(8, struct tp_lock, tail, tail),
              .waiter = LS_BYTES(24, struct ls_qnode, next, seen_ns),
              .holder = LS_BYTES(24, struct ls_qnode, next, seen_ns)},
};
