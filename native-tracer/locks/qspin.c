/* A queued spin lock, in the manner of Linux's: a test-and-set word in front of an MCS queue. Only
 * the head of the queue watches the word. It leaves the queue as it takes the word, so the holder
 * needs no qnode, and unlocking is one store.
 */
#include "mcs.h"
#include "support/word.h"

struct qspin_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint32_t word;
    mcs_tail tail;
};

static bool fast_path(struct qspin_lock *lock) {
    return !atomic_load_explicit(&lock->tail, memory_order_relaxed) && ls_word_try(&lock->word);
}

static void qspin_lock(struct ls_lock *base, struct ls_call call) {
    struct qspin_lock *lock = (struct qspin_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (fast_path(lock)) {
        TRACE_FAST_ACQUIRE(me, base, call, &lock->tail);
        return;
    }

    struct ls_qnode qnode = {.tid = me.tid};
    mcs_join(base, LS_PARKER_SPIN, me, &lock->tail, &qnode);
    for (uint64_t spins = 0;; ls_spin(base, me, &spins)) {
        if (!ls_word_is_free(&lock->word))
            continue;
        if (ls_word_try(&lock->word))
            break;
        TRACE(me, SWAP_FAILED, me.tid, 1);
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_CONTENDED);
    mcs_leave(base, LS_PARKER_SPIN, me, &lock->tail, &qnode);
}

static bool qspin_trylock(struct ls_lock *base, struct ls_call call) {
    struct qspin_lock *lock = (struct qspin_lock *)base;
    struct ls_actor me = ls_actor(base);
    if (!fast_path(lock)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_FAST_ACQUIRE(me, base, ls_flagged(call, LS_FLAG_TRY), &lock->tail);
    return true;
}

static void qspin_unlock(struct ls_lock *base, struct ls_call call) {
    struct qspin_lock *lock = (struct qspin_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    ls_word_release(&lock->word);
}

const struct ls_algorithm ls_qspin_algorithm = {
    .name = "qspin",
    .summary = "a test-and-set word in front of a queue, whose head alone watches it",
    .family = "queue",
    .mechanisms = "queue race",
    .settings = "spinLimit",
    .size = sizeof(struct qspin_lock),
    .lock = qspin_lock,
    .trylock = qspin_trylock,
    .unlock = qspin_unlock,
};
