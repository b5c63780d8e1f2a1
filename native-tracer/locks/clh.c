/* The CLH lock, after Craig, and Landin and Hagersten. Its queue has no links: a waiter swaps its
 * qnode into the tail, and watches the qnode that it gets back, which is its predecessor's.
 * Unlocking is one store to the holder's own qnode.
 *
 * The successor may look at that qnode at any later time, so its owner never gets it back. Each
 * thread keeps its predecessor's instead, and the last one stays with the lock.
 */
#include "mcs.h"

/* A trylock has left the queue. Whoever watches its qnode must go on to `next`. */
#define S_LEFT S_RELEASED

struct clh_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail; /* NULL only until the first acquisition. */
    LS_OWN_LINE mcs_holder holder;
};

/* The qnodes of destroyed locks, for the threads that give theirs to new ones. */
static mcs_tail orphans;

static struct ls_qnode *make_qnode(struct ls_actor me) {
    struct ls_thread *self = ls_self();
    if (!self->spare_qnodes)
        self->spare_qnodes = atomic_exchange_explicit(&orphans, NULL, memory_order_acquire);
    struct ls_qnode *qnode = ls_take_qnode(self, me);
    atomic_store_explicit(&qnode->status, S_WAITING, memory_order_relaxed);
    return qnode;
}

/* Whether the lock has come to whoever watches *qprev. Qnodes that have been seen to are ours. */
static bool is_released(struct ls_actor me, struct ls_qnode **qprev) {
    for (enum ls_status status; *qprev && (status = ls_status(&(*qprev)->status)) != S_WAITING;) {
        struct ls_qnode *passed = *qprev;
        *qprev = status == S_LEFT ? mcs_next(passed) : NULL;
        if (*qprev)
            TRACE(me, WATCH, me.tid, (*qprev)->tid);
        ls_return_qnode(ls_self(), passed);
    }
    return !*qprev;
}

static void clh_lock(struct ls_lock *base, struct ls_call call) {
    struct clh_lock *lock = (struct clh_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);

    struct ls_qnode *qnode = make_qnode(me);
    struct ls_qnode *qprev = mcs_swap_in(me, &lock->tail, qnode);
    uint64_t spins = 0;
    while (!is_released(me, &qprev))
        ls_spin(base, me, &spins);
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, ls_contended_if(spins > 0));
}

static void clh_unlock(struct ls_lock *base, struct ls_call call) {
    struct ls_qnode *qnode = ((struct clh_lock *)base)->holder;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    /* Release, to pair with the watcher's acquire in ls_status. */
    atomic_store_explicit(&qnode->status, S_READY, memory_order_release);
}

static bool clh_trylock(struct ls_lock *base, struct ls_call call) {
    struct clh_lock *lock = (struct clh_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = make_qnode(me);
    struct ls_qnode *qprev = atomic_load_explicit(&lock->tail, memory_order_acquire);
    if ((qprev && ls_status(&qprev->status) == S_WAITING) ||
        !atomic_compare_exchange_strong_explicit(&lock->tail, &qprev, qnode, memory_order_acq_rel,
                                                 memory_order_relaxed)) {
        ls_return_qnode(ls_self(), qnode);
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE(me, ENQUEUE, me.tid, qprev ? qprev->tid : LS_NONE);
    /* Between the look and the swap, the same qnode may have joined the queue anew. */
    if (!is_released(me, &qprev)) {
        TRACE(me, ABANDON, me.tid);
        atomic_store_explicit(&qnode->next, qprev, memory_order_relaxed);
        atomic_store_explicit(&qnode->status, S_LEFT, memory_order_release);
        return false;
    }
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

static void clh_finish(struct ls_lock *base) {
    struct ls_qnode *qnode =
        atomic_load_explicit(&((struct clh_lock *)base)->tail, memory_order_acquire);
    for (struct ls_qnode *qprev; qnode; qnode = qprev) {
        qprev = ls_status(&qnode->status) == S_LEFT ? mcs_next(qnode) : NULL;
        qnode->next_spare = atomic_load_explicit(&orphans, memory_order_relaxed);
        while (!atomic_compare_exchange_weak_explicit(&orphans, &qnode->next_spare, qnode,
                                                      memory_order_release, memory_order_relaxed))
            continue;
    }
}

const struct ls_algorithm ls_clh_algorithm = {
    .name = "clh",
    .summary = "a queue in which each waiter watches its predecessor's node",
    .family = "queue",
    .mechanisms = "queue watching",
    .settings = "spinLimit",
    .size = sizeof(struct clh_lock),
    .finish = clh_finish,
    .lock = clh_lock,
    .trylock = clh_trylock,
    .unlock = clh_unlock,
    .bytes = {.lock = LS_BYTES(8, struct clh_lock, tail, tail) +
                      LS_BYTES(12, struct ls_qnode, next, status),
              .waiter = LS_BYTES(12, struct ls_qnode, next, status),
              .holder = LS_BYTES(12, struct ls_qnode, next, status)},
};
