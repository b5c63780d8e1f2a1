/* CNA, the compact NUMA-aware lock of Dice and Kogan. It is an MCS lock whose holder, on unlocking,
 * looks for a successor on its own socket and moves the waiters in between to a secondary queue.
 * They return to the front when the socket has no waiter left, or has had batchLimit turns in a
 * row. The search happens on the critical path, which is what ShflLock avoids.
 *
 * The lock is one pointer, because the secondary queue travels from qnode to qnode with each
 * hand-off. It is a ring, so a qnode's `aside` names its last waiter, and that one the first.
 */
#include "mcs.h"

struct cna_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    LS_OWN_LINE mcs_holder holder;
};

/* Relaxed: only holders follow the links that a holder changes. */
static void link_to(struct ls_qnode *qnode, struct ls_qnode *qnext) {
    atomic_store_explicit(&qnode->next, qnext, memory_order_relaxed);
}

/* The first waiter of the holder's socket, if any. Those before it go to the secondary queue. */
static struct ls_qnode *find_successor(struct ls_actor me, struct ls_qnode *qnode,
                                       struct ls_qnode *qnext) {
    struct ls_qnode *local = qnext, *last_remote = NULL;
    for (; local && local->socket != qnode->socket; local = mcs_next(local))
        last_remote = local;
    if (!local || !last_remote)
        return local;

    for (struct ls_qnode *remote = qnext; LS_TRACING && remote != local; remote = mcs_next(remote))
        TRACE(me, DEFER, remote->tid);
    link_to(last_remote, qnode->aside ? mcs_next(qnode->aside) : qnext);
    if (qnode->aside)
        link_to(qnode->aside, qnext);
    qnode->aside = last_remote;
    return local;
}

/* With nobody behind the holder, the secondary queue becomes the whole queue. */
static bool promote_secondary_queue(struct cna_lock *lock, struct ls_actor me,
                                    struct ls_qnode *qnode) {
    struct ls_qnode *expected = qnode, *last = qnode->aside;
    link_to(last, NULL);
    uint64_t stamp = STAMP();
    /* Release: a newcomer links behind `last` only after we have cleared that link. */
    if (!atomic_compare_exchange_strong_explicit(&lock->tail, &expected, last, memory_order_release,
                                                 memory_order_relaxed))
        return false;
    TRACE_AT(stamp, me, SPLICE, me.tid, last->tid, LS_HAND_OVER_NO_LOCAL_WAITER);
    return true;
}

static struct ls_qnode *choose_successor(struct cna_lock *lock, struct ls_actor me,
                                         struct ls_qnode *qnode) {
    if (qnode->aside && !mcs_next(qnode)) {
        struct ls_qnode *first = mcs_next(qnode->aside);
        if (promote_secondary_queue(lock, me, qnode))
            return first;
        link_to(qnode->aside, first);
    }

    struct ls_qnode *qnext = ls_mcs_await_link(&lock->base, me, qnode);
    bool spent = qnode->turns >= lock->base.settings.batch_limit;
    struct ls_qnode *local = spent ? NULL : find_successor(me, qnode, qnext);
    if (!qnode->aside)
        return qnext;
    if (local) {
        local->aside = qnode->aside;
        local->turns = qnode->turns + 1;
        return local;
    }
    TRACE(me, SPLICE, me.tid, LS_NONE,
          spent ? LS_HAND_OVER_BATCH_LIMIT : LS_HAND_OVER_NO_LOCAL_WAITER);
    struct ls_qnode *first = mcs_next(qnode->aside);
    link_to(qnode->aside, qnext);
    return first;
}

static void cna_unlock(struct ls_lock *base, struct ls_call call) {
    struct cna_lock *lock = (struct cna_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = lock->holder;
    TRACE_RELEASE(me, base, call);
    if (!qnode->aside && !mcs_next(qnode)) {
        mcs_leave(base, LS_PARKER_SPIN, me, &lock->tail, qnode);
    } else {
        struct ls_qnode *successor = choose_successor(lock, me, qnode);
        TRACE(me, HEAD, successor->tid);
        atomic_store_explicit(&successor->status, S_READY, memory_order_release);
    }
    ls_return_qnode(ls_self(), qnode);
}

static struct ls_qnode *make_qnode(struct ls_actor me) {
    struct ls_thread *self = ls_self();
    struct ls_qnode *qnode = ls_take_qnode(self, me);
    qnode->socket = ls_socket(self, me);
    qnode->aside = NULL;
    qnode->turns = 0;
    return qnode;
}

static void cna_lock(struct ls_lock *base, struct ls_call call) {
    struct cna_lock *lock = (struct cna_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct ls_qnode *qnode = make_qnode(me);
    bool waited = mcs_join(base, LS_PARKER_SPIN, me, &lock->tail, qnode);
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waited));
}

static bool cna_trylock(struct ls_lock *base, struct ls_call call) {
    struct cna_lock *lock = (struct cna_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = make_qnode(me);
    if (!mcs_try_join(me, &lock->tail, qnode)) {
        ls_return_qnode(ls_self(), qnode);
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

const struct ls_algorithm ls_cna_algorithm = {
    .name = "cna",
    .summary = "a queue whose holder sets waiters of other sockets aside",
    .family = "numa",
    .mechanisms = "queue secondary",
    .settings = "batchLimit spinLimit",
    .size = sizeof(struct cna_lock),
    .lock = cna_lock,
    .trylock = cna_trylock,
    .unlock = cna_unlock,
    .bytes = {.lock = LS_BYTES(8, struct cna_lock, tail, tail),
              .waiter = LS_BYTES(28, struct ls_qnode, next, socket),
              .holder = LS_BYTES(28, struct ls_qnode, next, socket)},
};
