/* ShflLock (Kashyap et al., SOSP 2019, §4.2.1): a test-and-set word, glock, in front of an MCS
 * queue. Waiters have time on their hands, so one of them, the shuffler, reorders the queue by a
 * policy while the holder gets on with its work.
 *
 * 1. The holder's successor never moves.
 * 2. There is one shuffler at a time, so it can change links with plain stores.
 * 3. Only the head of the queue starts shuffling.
 * 4. The role passes only to a waiter further back.
 */
#include "shfl.h"

/* Acquire: a qnode was filled in before it was linked. */
static struct shfl_qnode *next_of(struct shfl_qnode *qnode) {
    return atomic_load_explicit(&qnode->next, memory_order_acquire);
}

static void link_to(struct shfl_qnode *qnode, struct shfl_qnode *qnext) {
    atomic_store_explicit(&qnode->next, qnext, memory_order_release);
}

/* Acquire: the new shuffler sees the queue as the last one left it. */
static bool has_role(struct shfl_qnode *qnode) {
    return atomic_load_explicit(&qnode->is_shuffler, memory_order_acquire);
}

static void set_role(struct shfl_qnode *qnode, bool is_shuffler) {
    atomic_store_explicit(&qnode->is_shuffler, is_shuffler, memory_order_release);
}

static bool turn_has_come(struct shfl_lock *lock, struct shfl_qnode *qnode, bool is_head) {
    return is_head ? byte_is_free(&lock->state.glock) : ls_status(&qnode->status) == S_READY;
}

/* What the policy compares, for the trace. Every event carries the socket anyway. */
static inline uint32_t policy_value(const struct shfl_lock *lock, const struct shfl_qnode *qnode) {
    if (lock->base.settings.policy == LS_POLICY_USAGE)
        return ls_capped(qnode->usage_ns / 1000);
    if (lock->base.settings.policy == LS_POLICY_PRIORITY && qnode->priority >= 0)
        return (uint32_t)qnode->priority;
    return LS_NONE;
}

/* The paper's policy keeps the lock and its data on one socket for as long as possible. */
static bool picks(const struct shfl_lock *lock, const struct shfl_qnode *shuffler,
                  const struct shfl_qnode *qnode) {
    return lock->picks ? ls_shfl_policy_picks(lock, shuffler, qnode)
                       : qnode->socket == shuffler->socket;
}

/* One scan: it gathers the waiters that the policy picks behind the shuffler's qnode. */
static void shuffle_waiters(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode,
                            bool is_head) {
    const struct ls_settings *settings = &lock->base.settings;
    struct shfl_qnode *qlast = qnode; /* The end of the group. */
    struct shfl_qnode *qprev = qnode->scanned ? qnode->scanned : qnode;
    ls_script(&lock->base, LS_MOMENT_SCAN);
    /* A shuffler that keeps its role finds its group as it left it. */
    while (qlast != qprev && next_of(qlast)->batch > 0)
        qlast = next_of(qlast);
    uint32_t batch = qlast->batch;

    while (batch < settings->batch_limit) {
        struct shfl_qnode *qcurr = next_of(qprev);
        struct shfl_qnode *qnext = qcurr ? next_of(qcurr) : NULL;
        if (!qnext)
            break; /* The tail stays, because a newcomer may be linking behind it. */

        if (qcurr->reads || !picks(lock, qnode, qcurr)) {
            TRACE(me, SKIP, qcurr->tid);
            qprev = qcurr;
        } else {
            qcurr->batch = ++batch;
            if (qprev == qlast) {
                TRACE(me, GROUP, qcurr->tid, LS_NONE, batch);
                qprev = qcurr;
            } else {
                TRACE(me, SHUFFLE, qcurr->tid, qlast->tid, batch);
                link_to(qprev, qnext);
                link_to(qcurr, next_of(qlast));
                link_to(qlast, qcurr);
            }
            qlast = qcurr;
            ls_shfl_keep_awake(lock, me, qcurr);
        }
        if (turn_has_come(lock, qnode, is_head))
            break;
    }

    if (batch >= settings->batch_limit) {
        TRACE(me, SHUFFLER_END, me.tid, LS_SHUFFLER_END_BATCH_LIMIT);
        set_role(qnode, false);
    } else if (qlast != qnode && settings->pass_role) {
        qlast->scanned = settings->resume_scan ? qprev : NULL;
        TRACE(me, SHUFFLER, qlast->tid, qlast->scanned ? qprev->tid : LS_NONE, batch);
        set_role(qnode, false);
        set_role(qlast, true);
        ls_script(&lock->base, LS_MOMENT_ROLE_PASSED);
    } else {
        qnode->scanned = qprev; /* It keeps the role, and tries again. */
    }
}

static void wait_until_head(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode) {
    for (uint64_t spins = 0; ls_status(&qnode->status) != S_READY;) {
        bool shuffles = has_role(qnode);
        if (shuffles)
            shuffle_waiters(lock, me, qnode, false);
        ls_wait(&lock->base, shuffles ? LS_PARKER_SPIN : lock->parker, me, &qnode->status, &spins,
                0);
    }
}

static void allow_stealing(struct shfl_lock *lock, struct ls_actor me, bool allowed) {
    if (!lock->closes_fast_path ||
        atomic_load_explicit(&lock->state.no_stealing, memory_order_relaxed) != allowed)
        return;
    TRACE(me, STEALING, me.tid, allowed ? LS_STEALING_ON : LS_STEALING_OFF);
    atomic_store_explicit(&lock->state.no_stealing, !allowed, memory_order_relaxed);
}

void ls_shfl_queue_for_glock(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode) {
    /* Release publishes our qnode, and acquire sees the predecessor's. */
    struct shfl_qnode *qprev =
        atomic_exchange_explicit(&lock->state.tail, qnode, memory_order_acq_rel);
    TRACE(me, ENQUEUE, me.tid, qprev ? qprev->tid : LS_NONE, policy_value(lock, qnode));
    if (qprev)
        link_to(qprev, qnode);
    ls_script(&lock->base, LS_MOMENT_QUEUED);
    if (qprev)
        wait_until_head(lock, me, qnode);

    allow_stealing(lock, me, false);
    if (lock->steals_locally)
        atomic_store_explicit(&lock->state.socket, qnode->socket, memory_order_relaxed);
    /* A head outside any group knows that the last group has gone, and its shuffler with it. */
    if (qnode->batch == 0 && lock->base.settings.shuffle) {
        qnode->batch = 1;
        TRACE(me, SHUFFLER, me.tid, LS_NONE, 1);
        set_role(qnode, true);
    }
    for (uint64_t spins = 0;; ls_spin(&lock->base, me, &spins)) {
        if (has_role(qnode))
            shuffle_waiters(lock, me, qnode, true);
        ls_shfl_keep_awake(lock, me, next_of(qnode));
        if (byte_is_free(&lock->state.glock) && byte_try(&lock->state.glock))
            break;
    }
    if (has_role(qnode))
        TRACE(me, SHUFFLER_END, me.tid, LS_SHUFFLER_END_ACQUIRED);
}

/* MCS's unlock phase, done on entry, so that the holder needs no qnode. */
void ls_shfl_leave_queue(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode) {
    if (atomic_load_explicit(&lock->state.tail, memory_order_relaxed) == qnode) {
        /* First, so that it cannot undo what the head of the next queue does. */
        allow_stealing(lock, me, true);
        struct shfl_qnode *expected = qnode;
        uint64_t stamp = STAMP();
        if (atomic_compare_exchange_strong_explicit(&lock->state.tail, &expected, NULL,
                                                    memory_order_release, memory_order_relaxed)) {
            TRACE_AT(stamp, me, QUEUE_EMPTY, me.tid);
            return;
        }
    }
    struct shfl_qnode *qnext;
    for (uint64_t spins = 0; !(qnext = next_of(qnode));)
        ls_spin(&lock->base, me, &spins);
    TRACE(me, HEAD, qnext->tid);
    ls_tell(lock->parker, me, &qnext->status, qnext->tid, S_READY);
}

static __attribute__((noinline)) void lock_slowpath(struct shfl_lock *lock, struct ls_actor me,
                                                    struct ls_call call) {
    struct ls_waiter waiter = shfl_waiter(ls_self(), me);
    struct shfl_qnode qnode = SHFL_QNODE(me, waiter);
    ls_shfl_queue_for_glock(lock, me, &qnode);
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_CONTENDED);
    ls_shfl_leave_queue(lock, me, &qnode);
}

void ls_shfl_lock(struct ls_lock *base, struct ls_call call) {
    struct shfl_lock *lock = (struct shfl_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (shfl_fast_path(lock, me))
        TRACE_FAST_ACQUIRE(me, base, call, &lock->state.tail);
    else
        lock_slowpath(lock, me, call);
    shfl_start_usage(lock);
}

bool ls_shfl_trylock(struct ls_lock *base, struct ls_call call) {
    struct shfl_lock *lock = (struct shfl_lock *)base;
    struct ls_actor me = ls_actor(base);
    if (!shfl_fast_path(lock, me)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_FAST_ACQUIRE(me, base, ls_flagged(call, LS_FLAG_TRY), &lock->state.tail);
    shfl_start_usage(lock);
    return true;
}

void ls_shfl_unlock(struct ls_lock *base, struct ls_call call) {
    struct shfl_lock *lock = (struct shfl_lock *)base;
    struct ls_actor me = ls_actor(base);
    shfl_charge_usage(lock);
    TRACE_RELEASE(me, base, call);
    byte_release(&lock->state.glock);
}

bool ls_shfl_spin_init(struct ls_lock *base) {
    struct shfl_lock *lock = (struct shfl_lock *)base;
    lock->parker = LS_PARKER_SPIN;
    lock->closes_fast_path = true;
    lock->picks = ls_policy_of(&base->settings);
    return true;
}

const struct ls_algorithm ls_shfl_spin_algorithm = {
    .name = "shfl-spin",
    .summary = "ShflLock: waiters regroup the queue by socket",
    .family = "numa",
    .mechanisms = "queue shuffling",
    .settings = SHFL_SETTINGS,
    .size = sizeof(struct shfl_lock),
    .init = ls_shfl_spin_init,
    .lock = ls_shfl_lock,
    .trylock = ls_shfl_trylock,
    .unlock = ls_shfl_unlock,
    .bytes = {.lock = LS_BYTES(12, struct shfl_state, tail, socket),
              .waiter = LS_BYTES(28, struct shfl_qnode, next, is_shuffler)},
};
