/* A Malthusian lock, after Dice: MCS with concurrency restriction. One waiter is enough to keep a
 * lock busy, and any more only use up CPUs and caches. So a holder that finds a surplus culls its
 * successor into a passive list, where that soon parks. A few threads then circulate.
 *
 * The newest passive waiter returns when the queue would run empty. The eldest returns after
 * batchLimit sections, so that everyone gets its turn in the long run.
 */
#include "mcs.h"

struct malthusian_lock {
    struct ls_lock base;
    LS_OWN_LINE mcs_tail tail;
    /* The passive list, which only the holder touches. `next` leads to older qnodes, `aside` back.
     */
    struct ls_qnode *newest, *eldest;
    uint32_t turns; /* Sections since the list began, or since its eldest last returned. */
    LS_OWN_LINE mcs_holder holder;
};

static void link_to(struct ls_qnode *qnode, struct ls_qnode *qnext) {
    atomic_store_explicit(&qnode->next, qnext, memory_order_relaxed);
}

static void make_passive(struct malthusian_lock *lock, struct ls_qnode *qnode) {
    link_to(qnode, lock->newest);
    qnode->aside = NULL;
    *(lock->newest ? &lock->newest->aside : &lock->eldest) = qnode;
    lock->newest = qnode;
}

static struct ls_qnode *make_active(struct malthusian_lock *lock, struct ls_qnode *qnode) {
    struct ls_qnode *older = mcs_next(qnode), *newer = qnode->aside;
    *(older ? &older->aside : &lock->eldest) = newer;
    if (newer)
        link_to(newer, older);
    else
        lock->newest = older;
    link_to(qnode, NULL);
    return qnode;
}

/* Puts a passive waiter right behind the holder, be there a queue or not. */
static struct ls_qnode *bring_back(struct malthusian_lock *lock, struct ls_actor me,
                                   struct ls_qnode *qnode, bool is_due) {
    struct ls_qnode *chosen = make_active(lock, is_due ? lock->eldest : lock->newest);
    enum ls_hand_over reason = is_due ? LS_HAND_OVER_BATCH_LIMIT : LS_HAND_OVER_NO_WAITER;
    if (is_due || !lock->eldest)
        lock->turns = 0;
    struct ls_qnode *expected = qnode;
    uint64_t stamp = STAMP();
    /* Release: a newcomer links behind it only after we have cleared its link. */
    if (atomic_compare_exchange_strong_explicit(&lock->tail, &expected, chosen,
                                                memory_order_release, memory_order_relaxed)) {
        TRACE_AT(stamp, me, SPLICE, chosen->tid, chosen->tid, reason);
    } else {
        link_to(chosen, ls_mcs_await_link(&lock->base, me, qnode));
        TRACE(me, SPLICE, chosen->tid, LS_NONE, reason);
    }
    return chosen;
}

/* NULL leaves it to plain MCS. */
static struct ls_qnode *choose_successor(struct malthusian_lock *lock, struct ls_actor me,
                                         struct ls_qnode *qnode) {
    struct ls_qnode *qnext = mcs_next(qnode);
    if (lock->eldest) {
        bool is_due = ++lock->turns >= lock->base.settings.batch_limit;
        if (is_due || !qnext)
            return bring_back(lock, me, qnode, is_due);
    }
    struct ls_qnode *behind = qnext ? mcs_next(qnext) : NULL;
    if (!behind)
        return qnext;
    TRACE(me, DEFER, qnext->tid);
    make_passive(lock, qnext);
    return behind;
}

static void malthusian_unlock(struct ls_lock *base, struct ls_call call) {
    struct malthusian_lock *lock = (struct malthusian_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_qnode *qnode = lock->holder;
    TRACE_RELEASE(me, base, call);
    struct ls_qnode *successor = choose_successor(lock, me, qnode);
    if (successor) {
        TRACE(me, HEAD, successor->tid);
        ls_notify(me, &successor->status, successor->tid, S_READY);
    } else {
        mcs_leave(base, LS_PARKER_SPIN_THEN_BLOCK, me, &lock->tail, qnode);
    }
    ls_return_qnode(ls_self(), qnode);
}

static void malthusian_lock(struct ls_lock *base, struct ls_call call) {
    struct malthusian_lock *lock = (struct malthusian_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me);
    bool waited = mcs_join(base, LS_PARKER_SPIN_THEN_BLOCK, me, &lock->tail, qnode);
    lock->holder = qnode;
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waited));
}

static bool malthusian_trylock(struct ls_lock *base, struct ls_call call) {
    struct malthusian_lock *lock = (struct malthusian_lock *)base;
    return mcs_trylock_with_note(base, &lock->tail, &lock->holder, call);
}

const struct ls_algorithm ls_malthusian_algorithm = {
    .name = "malthusian",
    .summary = "MCS whose surplus waiters are set aside to sleep, and come back in time",
    .family = "queue",
    .mechanisms = "queue parking passive",
    .blocks = true,
    .settings = "batchLimit spinLimit parkAfter",
    .size = sizeof(struct malthusian_lock),
    .lock = malthusian_lock,
    .trylock = malthusian_trylock,
    .unlock = malthusian_unlock,
    .bytes = {.lock = LS_BYTES(28, struct malthusian_lock, tail, turns),
              .waiter = LS_BYTES(24, struct ls_qnode, next, aside),
              .holder = LS_BYTES(24, struct ls_qnode, next, aside)},
};
