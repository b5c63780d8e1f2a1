/* The hierarchical MCS lock, after Chabbi, Fagan and Mellor-Crummey, with two levels. A thread
 * joins its socket's MCS queue. The head of that queue joins the global MCS queue, with a qnode
 * that stands for the socket. A holder passes both locks to its neighbour in one hand-off, for up
 * to batchLimit sections, and then passes the global lock to the next socket.
 */
#include "hmcs.h"
#include "support/tickets.h"

/* The global queue has events of its own, so those of its MCS steps are left out. */
static struct ls_actor muted(struct ls_actor me) {
    me.lock = LS_NONE;
    return me;
}

static struct ls_qnode *make_qnode(struct ls_actor me) {
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me);
    qnode->turns = 0; /* Any other count comes with the global lock. */
    return qnode;
}

static struct ls_qnode *delegate_of(struct hmcs_socket *socket, struct ls_actor me) {
    socket->delegate.socket = (int)socket->number;
    return ls_ready_qnode(&socket->delegate, me);
}

static bool take_global_lock(struct hmcs_lock *lock, struct hmcs_socket *socket,
                             struct ls_actor me) {
    TRACE(me, LOCAL_HEAD, me.tid, socket->number);
    struct ls_qnode *ahead = mcs_swap_in(muted(me), &lock->global, delegate_of(socket, me));
    TRACE(me, GLOBAL_LINK, me.tid, socket->number, ahead ? (uint32_t)ahead->socket : LS_NONE);
    if (ahead)
        ls_mcs_wait_behind(&lock->base, LS_PARKER_SPIN, me, ahead, &socket->delegate);
    lock->owner = socket;
    TRACE(me, GLOBAL_ACQUIRE, me.tid, socket->number);
    return ahead != NULL;
}

/* A sleeping neighbour gets up during this section, and not after it. */
static void keep_successor_awake(struct hmcs_lock *lock, struct ls_actor me,
                                 struct ls_qnode *qnode) {
    if (lock->parker == LS_PARKER_SPIN || !lock->base.settings.early_wake)
        return;
    struct ls_qnode *qnext = mcs_next(qnode);
    if (qnext)
        ls_wake_early(me, &qnext->status, qnext->tid);
}

void ls_hmcs_acquire(struct hmcs_lock *lock, struct hmcs_socket *socket, struct ls_actor me,
                     struct ls_call call) {
    struct ls_qnode *qnode = make_qnode(me);
    TRACE(me, LOCAL_QUEUE, me.tid, socket->number);
    struct ls_qnode *qprev = mcs_swap_in(muted(me), &socket->tail, qnode);
    TRACE(me, LOCAL_LINK, me.tid, socket->number, qprev ? qprev->tid : LS_NONE);
    bool waited = qprev != NULL;
    if (qprev)
        ls_mcs_wait_behind(&lock->base, lock->parker, me, qprev, qnode);
    if (qnode->turns++ == 0)
        waited |= take_global_lock(lock, socket, me);
    socket->holder = qnode;
    TRACE_ACQUIRE(me, &lock->base, call, ls_contended_if(waited));
    keep_successor_awake(lock, me, qnode);
}

static void leave_socket(struct hmcs_lock *lock, struct hmcs_socket *socket, struct ls_actor me,
                         struct ls_qnode *qnode) {
    struct ls_qnode *expected = qnode;
    if (mcs_next(qnode) ||
        !atomic_compare_exchange_strong_explicit(&socket->tail, &expected, NULL,
                                                 memory_order_release, memory_order_relaxed)) {
        struct ls_qnode *qnext = ls_mcs_await_link(&lock->base, me, qnode);
        ls_tell(lock->parker, me, &qnext->status, qnext->tid, S_READY);
    }
    ls_return_qnode(ls_self(), qnode);
}

void ls_hmcs_unlock(struct ls_lock *base, struct ls_call call) {
    struct hmcs_lock *lock = (struct hmcs_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct hmcs_socket *socket = lock->owner;
    struct ls_qnode *qnode = socket->holder, *qnext = mcs_next(qnode);
    TRACE_RELEASE(me, base, call);

    if (qnext && qnode->turns < base->settings.batch_limit) {
        TRACE(me, GLOBAL_PASS, me.tid, socket->number, qnode->turns + 1);
        qnext->turns = qnode->turns;
        leave_socket(lock, socket, me, qnode);
        return;
    }
    TRACE(me, GLOBAL_RELEASE, me.tid, socket->number,
          qnext ? LS_HAND_OVER_BATCH_LIMIT : LS_HAND_OVER_NO_LOCAL_WAITER);
    /* Global first, or the next head would queue the delegate twice. But then another socket may be
     * done with the lock, and about to destroy it, while we still leave our own queue. */
    unsigned visit = ls_begin_visit(ls_self(), base);
    mcs_leave(base, LS_PARKER_SPIN, muted(me), &lock->global, &socket->delegate);
    leave_socket(lock, socket, me, qnode);
    ls_end_visit(ls_self(), base, visit);
}

bool ls_hmcs_try(struct hmcs_lock *lock, struct hmcs_socket *socket, struct ls_actor me,
                 struct ls_call call) {
    struct ls_qnode *qnode = make_qnode(me);
    if (atomic_load_explicit(&lock->global, memory_order_relaxed) ||
        !mcs_try_join(muted(me), &socket->tail, qnode)) {
        ls_return_qnode(ls_self(), qnode);
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE(me, LOCAL_QUEUE, me.tid, socket->number);
    TRACE(me, LOCAL_LINK, me.tid, socket->number);
    if (!mcs_try_join(muted(me), &lock->global, delegate_of(socket, me))) {
        TRACE(me, ABANDON, me.tid);
        leave_socket(lock, socket, me, qnode);
        return false;
    }
    qnode->turns = 1;
    socket->holder = qnode;
    lock->owner = socket;
    TRACE(me, GLOBAL_ACQUIRE, me.tid, socket->number);
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_TRY);
    return true;
}

/* Every socket's part is in the lock from the start. */
struct whole_lock {
    struct hmcs_lock hmcs;
    struct hmcs_socket sockets[LS_COHORTS];
};

static struct hmcs_socket *own_socket(struct ls_lock *base, struct ls_actor me) {
    return &((struct whole_lock *)base)->sockets[(uint32_t)ls_socket(ls_self(), me) % LS_COHORTS];
}

static void hmcs_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    ls_hmcs_acquire((struct hmcs_lock *)base, own_socket(base, me), me, call);
}

static bool hmcs_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    return ls_hmcs_try((struct hmcs_lock *)base, own_socket(base, me), me, call);
}

static bool hmcs_init(struct ls_lock *base) {
    for (uint32_t number = 0; number < LS_COHORTS; number++)
        ((struct whole_lock *)base)->sockets[number].number = number;
    return true;
}

const struct ls_algorithm ls_hmcs_algorithm = {
    .name = "hmcs",
    .summary = "an MCS queue for each socket, under a global one",
    .family = "numa",
    .mechanisms = "hierarchy links",
    .settings = "batchLimit spinLimit",
    .size = sizeof(struct whole_lock),
    .refuses_when_free = true,
    .init = hmcs_init,
    .finish = ls_await_visitors,
    .lock = hmcs_lock,
    .trylock = hmcs_trylock,
    .unlock = ls_hmcs_unlock,
    .bytes = {.lock = LS_BYTES(1600, struct whole_lock, hmcs.global, sockets),
              .waiter = LS_BYTES(16, struct ls_qnode, next, turns),
              .holder = LS_BYTES(16, struct ls_qnode, next, turns)},
};
