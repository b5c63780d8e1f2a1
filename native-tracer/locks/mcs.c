/* The MCS lock, after Mellor-Crummey and Scott. Waiters form a linked queue and each spins on its
 * own qnode, so a release disturbs one waiter only. The head of the queue is the holder.
 */
#include "mcs.h"

struct mcs_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    /* Kept here so that unlock needs no argument, and apart so that arrivals do not disturb it. */
    LS_OWN_LINE struct ls_qnode *holder;
};

void ls_mcs_wait_behind(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                        struct ls_qnode *qprev, struct ls_qnode *qnode) {
    atomic_store_explicit(&qnode->status, S_WAITING, memory_order_relaxed);
    /* Release: the predecessor must not write our status before we have. */
    atomic_store_explicit(&qprev->next, qnode, memory_order_release);
    ls_await(lock, parker, me, &qnode->status);
}

struct ls_qnode *ls_mcs_await_link(const struct ls_lock *lock, struct ls_actor me,
                                   struct ls_qnode *qnode) {
    struct ls_qnode *qnext;
    for (uint64_t spins = 0; !(qnext = mcs_next(qnode));)
        ls_spin(lock, me, &spins);
    return qnext;
}

__attribute__((noinline)) void ls_mcs_hand_over(const struct ls_lock *lock, enum ls_parker parker,
                                                struct ls_actor me, struct ls_qnode *qnode) {
    struct ls_qnode *qnext = ls_mcs_await_link(lock, me, qnode);
    TRACE(me, HEAD, qnext->tid);
    ls_tell(parker, me, &qnext->status, qnext->tid, S_READY);
}

/* The rare paths are out of line and come last, so that the common one saves no registers. */
static __attribute__((noinline)) void lock_slowpath(struct mcs_lock *lock, struct ls_qnode *qprev,
                                                    struct ls_qnode *qnode, struct ls_call call) {
    struct ls_actor me = ls_actor(&lock->base);
    ls_mcs_wait_behind(&lock->base, LS_PARKER_SPIN, me, qprev, qnode);
    lock->holder = qnode;
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_CONTENDED);
}

static __attribute__((noinline)) void stock_up_and(void (*retry)(struct ls_lock *, struct ls_call),
                                                   struct ls_lock *base, struct ls_call call) {
    struct ls_thread *self = ls_self();
    if (!self->spare_qnodes)
        ls_add_qnodes(self);
    retry(base, call);
}

static void mcs_lock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    struct ls_thread *self = ls_current_thread;
    if (!self || !self->spare_qnodes) {
        stock_up_and(mcs_lock, base, call);
        return;
    }
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct ls_qnode *qnode = ls_take_qnode(self, me);
    struct ls_qnode *qprev = mcs_swap_in(me, &lock->tail, qnode);
    if (qprev) {
        lock_slowpath(lock, qprev, qnode, call);
        return;
    }
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, 0);
}

static bool mcs_trylock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me);
    if (!mcs_try_join(me, &lock->tail, qnode)) {
        ls_return_qnode(ls_self(), qnode);
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

static void mcs_unlock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    struct ls_thread *self = ls_current_thread;
    if (!self) {
        stock_up_and(mcs_unlock, base, call); /* Another thread has locked it. */
        return;
    }
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = lock->holder;
    TRACE_RELEASE(me, base, call);
    /* Only this thread takes from its spares, so the qnode is safe there until we have left. */
    ls_return_qnode(self, qnode);
    mcs_leave(base, LS_PARKER_SPIN, me, &lock->tail, qnode);
}

const struct ls_algorithm ls_mcs_algorithm = {
    .name = "mcs",
    .settings = "spinLimit",
    .size = sizeof(struct mcs_lock),
    .lock = mcs_lock,
    .trylock = mcs_trylock,
    .unlock = mcs_unlock,
};
