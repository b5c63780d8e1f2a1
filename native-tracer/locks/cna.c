/* CNA, the compact NUMA-aware lock of Dice and Kogan. It is an MCS lock whose holder, on unlocking,
 * looks for a successor on its own socket and moves the waiters in between to a secondary queue.
 * They return to the front when the socket has no waiter left, or has had batchLimit turns in a
 * row. The search happens on the critical path, which is what ShflLock avoids.
 */
#include "mcs.h"

struct cna_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    /* These pass from holder to holder. */
    LS_OWN_LINE struct ls_qnode *holder;
    struct ls_qnode *secondary_head, *secondary_tail;
    uint32_t local_handoffs; /* Since the secondary queue began. */
};

/* Relaxed: only holders follow the links that a holder changes. */
static void link_to(struct ls_qnode *qnode, struct ls_qnode *qnext) {
    atomic_store_explicit(&qnode->next, qnext, memory_order_relaxed);
}

/* The first waiter of the holder's socket, if any. Those before it go to the secondary queue. */
static struct ls_qnode *find_successor(struct cna_lock *lock, struct ls_actor me,
                                       struct ls_qnode *qnext) {
    struct ls_qnode *local = qnext;
    while (local && local->socket != lock->holder->socket)
        local = mcs_next(local);
    if (!local)
        return NULL;

    for (struct ls_qnode *remote = qnext; remote != local; remote = mcs_next(remote)) {
        TRACE(me, DEFER, remote->tid);
        if (lock->secondary_tail)
            link_to(lock->secondary_tail, remote);
        else
            lock->secondary_head = remote;
        lock->secondary_tail = remote;
    }
    return local;
}

static struct ls_qnode *take_secondary_queue(struct cna_lock *lock) {
    struct ls_qnode *head = lock->secondary_head;
    lock->secondary_head = lock->secondary_tail = NULL;
    lock->local_handoffs = 0;
    return head;
}

/* With nobody behind the holder, the secondary queue becomes the whole queue. */
static bool promote_secondary_queue(struct cna_lock *lock, struct ls_actor me) {
    struct ls_qnode *expected = lock->holder, *last = lock->secondary_tail;
    link_to(last, NULL);
    uint64_t stamp = STAMP();
    /* Release: a newcomer links behind `last` only after we have cleared that link. */
    if (!atomic_compare_exchange_strong_explicit(&lock->tail, &expected, last, memory_order_release,
                                                 memory_order_relaxed))
        return false;
    TRACE_AT(stamp, me, SPLICE, me.tid, last->tid, LS_HAND_OVER_NO_LOCAL_WAITER);
    return true;
}

static struct ls_qnode *choose_successor(struct cna_lock *lock, struct ls_actor me) {
    if (!mcs_next(lock->holder) && promote_secondary_queue(lock, me))
        return take_secondary_queue(lock);

    struct ls_qnode *qnext = ls_mcs_await_link(&lock->base, me, lock->holder);
    bool spent = lock->local_handoffs >= lock->base.settings.batch_limit;
    struct ls_qnode *local = spent ? NULL : find_successor(lock, me, qnext);
    if (!lock->secondary_head)
        return qnext;
    if (local) {
        lock->local_handoffs++;
        return local;
    }
    TRACE(me, SPLICE, me.tid, LS_NONE,
          spent ? LS_HAND_OVER_BATCH_LIMIT : LS_HAND_OVER_NO_LOCAL_WAITER);
    link_to(lock->secondary_tail, qnext);
    return take_secondary_queue(lock);
}

static void cna_unlock(struct ls_lock *base, struct ls_call call) {
    struct cna_lock *lock = (struct cna_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = lock->holder;
    TRACE_RELEASE(me, base, call);
    if (!lock->secondary_head && !mcs_next(qnode)) {
        mcs_leave(base, LS_PARKER_SPIN, me, &lock->tail, qnode);
    } else {
        struct ls_qnode *successor = choose_successor(lock, me);
        TRACE(me, HEAD, successor->tid);
        atomic_store_explicit(&successor->status, S_READY, memory_order_release);
    }
    ls_return_qnode(ls_self(), qnode);
}

static struct ls_qnode *make_qnode(struct ls_actor me) {
    struct ls_thread *self = ls_self();
    struct ls_qnode *qnode = ls_take_qnode(self, me);
    qnode->socket = ls_socket(self, me);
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
};
