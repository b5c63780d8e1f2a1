/* The MCS lock, after Mellor-Crummey and Scott. Waiters form a linked queue and each spins on its
 * own qnode, so a release disturbs one waiter only. The head of the queue is the holder.
 */
#include "mcs.h"

#define NO_SUCH_SERIAL UINT64_MAX

struct mcs_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    mcs_holder spare; /* NULL if the holder's qnode is its thread's own. */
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

/* Unlock has no argument to name the qnode. A note of it in the lock would have to travel from CPU
 * to CPU with each hand-off, so a thread's first MCS lock gets the thread's own qnode, and the note
 * stays with the thread. */
static inline bool has_own_qnode(struct ls_thread *self) {
    /* Acquire: another thread may have unlocked for us, and has then finished with the qnode. */
    return self && atomic_load_explicit(&self->qnode_holds, memory_order_acquire) == 0;
}

static inline void note_own_qnode(struct ls_thread *self, uint64_t serial) {
    atomic_store_explicit(&self->qnode_holds, serial, memory_order_relaxed);
}

/* The rare paths are out of line, so that the common one saves no registers. */
static __attribute__((noinline)) void wait_in_queue(struct ls_lock *base, struct ls_qnode *qprev,
                                                    struct ls_thread *self, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    ls_mcs_wait_behind(base, LS_PARKER_SPIN, me, qprev, &self->qnode);
    note_own_qnode(self, base->serial);
    TRACE_ACQUIRE(me, base, call, LS_FLAG_CONTENDED);
}

static __attribute__((noinline)) void lock_with_spare(struct mcs_lock *lock, struct ls_call call) {
    struct ls_actor me = ls_actor(&lock->base);
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me);
    bool waited = mcs_join(&lock->base, LS_PARKER_SPIN, me, &lock->tail, qnode);
    lock->spare = qnode;
    TRACE_ACQUIRE(me, &lock->base, call, ls_contended_if(waited));
}

static void mcs_lock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    struct ls_thread *self = ls_current_thread;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (!has_own_qnode(self)) {
        lock_with_spare(lock, call);
        return;
    }
    struct ls_qnode *qprev = mcs_swap_in(me, &lock->tail, ls_ready_qnode(&self->qnode, me));
    if (qprev) {
        wait_in_queue(base, qprev, self, call);
        return;
    }
    note_own_qnode(self, base->serial);
    TRACE_ACQUIRE(me, base, call, 0);
}

static bool mcs_trylock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    return mcs_trylock_with_note(base, &lock->tail, &lock->spare, call);
}

/* The lock was taken with a spare qnode, or by another thread. */
static __attribute__((noinline)) void leave_otherwise(struct mcs_lock *lock, struct ls_actor me) {
    struct ls_qnode *qnode = lock->spare;
    if (qnode) {
        lock->spare = NULL;
        mcs_leave(&lock->base, LS_PARKER_SPIN, me, &lock->tail, qnode);
        ls_return_qnode(ls_self(), qnode);
        return;
    }
    struct ls_thread *taker = ls_all_threads();
    while (taker &&
           atomic_load_explicit(&taker->qnode_holds, memory_order_relaxed) != lock->base.serial)
        taker = taker->next_ever;
    if (!taker)
        ls_fatal("a thread unlocks an MCS lock that nobody holds");
    note_own_qnode(taker, NO_SUCH_SERIAL);
    mcs_leave(&lock->base, LS_PARKER_SPIN, me, &lock->tail, &taker->qnode);
    atomic_store_explicit(&taker->qnode_holds, 0, memory_order_release);
}

static void mcs_unlock(struct ls_lock *base, struct ls_call call) {
    struct mcs_lock *lock = (struct mcs_lock *)base;
    struct ls_thread *self = ls_current_thread;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    if (!self || atomic_load_explicit(&self->qnode_holds, memory_order_relaxed) != base->serial) {
        leave_otherwise(lock, me);
        return;
    }
    note_own_qnode(self, 0);
    mcs_leave(base, LS_PARKER_SPIN, me, &lock->tail, &self->qnode);
}

const struct ls_algorithm ls_mcs_algorithm = {
    .name = "mcs",
    .summary = "a queue in which each waiter spins on its own node",
    .family = "queue",
    .mechanisms = "queue",
    .settings = "spinLimit",
    .size = sizeof(struct mcs_lock),
    .lock = mcs_lock,
    .trylock = mcs_trylock,
    .unlock = mcs_unlock,
    .bytes = {.lock = LS_BYTES(8, struct mcs_lock, tail, tail),
              .waiter = LS_BYTES(12, struct ls_qnode, next, status),
              .holder = LS_BYTES(12, struct ls_qnode, next, status)},
};
