/* The steps of an MCS queue. Most of the queue locks are made of them. */
#ifndef LOCKSCOPE_MCS_H
#define LOCKSCOPE_MCS_H

#include "support/thread.h"
#include "support/waiting.h"

typedef _Atomic(struct ls_qnode *) mcs_tail;
/* In the papers, the caller passes its qnode to unlock. Ours takes no such argument, so the holder
 * leaves a note of it. That is the interface's cost, and no part of a lock's footprint. */
typedef struct ls_qnode *mcs_holder;

/* Links behind `qprev`, and waits to be made the head. */
void ls_mcs_wait_behind(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                        struct ls_qnode *qprev, struct ls_qnode *qnode);

/* Waits for a successor that has swapped itself into the tail, but has not linked yet. */
struct ls_qnode *ls_mcs_await_link(const struct ls_lock *lock, struct ls_actor me,
                                   struct ls_qnode *qnode);

/* Makes the successor of `qnode` the head. */
void ls_mcs_hand_over(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                      struct ls_qnode *qnode);

/* Acquire: the successor's qnode was filled in before it was linked. */
static inline struct ls_qnode *mcs_next(struct ls_qnode *qnode) {
    return atomic_load_explicit(&qnode->next, memory_order_acquire);
}

/* Makes `qnode` the tail, and returns its predecessor, if any. */
static inline struct ls_qnode *mcs_swap_in(struct ls_actor me, mcs_tail *tail,
                                           struct ls_qnode *qnode) {
    /* Release publishes our qnode. Acquire sees that of the predecessor, or the last section. */
    struct ls_qnode *qprev = atomic_exchange_explicit(tail, qnode, memory_order_acq_rel);
    TRACE(me, ENQUEUE, me.tid, qprev ? qprev->tid : LS_NONE);
    return qprev;
}

/* Returns as the head of the queue, and tells whether that took a wait. */
static inline bool mcs_join(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                            mcs_tail *tail, struct ls_qnode *qnode) {
    struct ls_qnode *qprev = mcs_swap_in(me, tail, qnode);
    if (qprev)
        ls_mcs_wait_behind(lock, parker, me, qprev, qnode);
    return qprev != NULL;
}

/* Joins only an empty queue. */
static inline bool mcs_try_join(struct ls_actor me, mcs_tail *tail, struct ls_qnode *qnode) {
    struct ls_qnode *nobody = NULL;
    if (!atomic_compare_exchange_strong_explicit(tail, &nobody, qnode, memory_order_acq_rel,
                                                 memory_order_relaxed))
        return false;
    TRACE(me, ENQUEUE, me.tid, LS_NONE);
    return true;
}

/* A whole trylock, for a lock whose holder leaves a note of its qnode. */
static inline bool mcs_trylock_with_note(struct ls_lock *lock, mcs_tail *tail, mcs_holder *holder,
                                         struct ls_call call) {
    struct ls_actor me = ls_actor(lock);
    struct ls_qnode *qnode = ls_take_qnode(ls_self(), me);
    if (!mcs_try_join(me, tail, qnode)) {
        ls_return_qnode(ls_self(), qnode);
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    *holder = qnode;
    TRACE_ACQUIRE(me, lock, call, LS_FLAG_TRY);
    return true;
}

/* The head leaves: it empties the queue, or makes its successor the head. */
static inline void mcs_leave(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                             mcs_tail *tail, struct ls_qnode *qnode) {
    if (!mcs_next(qnode)) {
        struct ls_qnode *expected = qnode;
        uint64_t stamp = STAMP();
        if (atomic_compare_exchange_strong_explicit(tail, &expected, NULL, memory_order_release,
                                                    memory_order_relaxed)) {
            TRACE_AT(stamp, me, QUEUE_EMPTY, me.tid);
            return;
        }
    }
    ls_mcs_hand_over(lock, parker, me, qnode);
}

#endif
