/* A queued spin lock, in the manner of Linux's: a locked byte, a pending bit and the tail of an MCS
 * queue, all in one word of four bytes.
 *
 * The first waiter sets the pending bit and watches the word, so that light contention touches no
 * qnode. Further waiters queue, and of them only the head watches the word. It leaves the queue as
 * it takes the lock, so the holder needs no qnode, and unlocking is one store.
 */
#include "mcs.h"
#include "support/word.h"

#define PENDING_BIT 0x100U
#define TAIL_SHIFT 16
/* The tail is too short for a pointer, and so holds the number of a thread. */
#define QNODES 4096

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the locked byte comes first");

struct qspin_lock {
    struct ls_lock base;
    LS_OWN_LINE union {
        _Atomic uint32_t word;
        struct {
            _Atomic uint8_t locked, pending;
            _Atomic uint16_t tail;
        };
        _Atomic uint16_t locked_and_pending;
    };
};

/* By that number. A thread waits for one lock at a time, so one qnode serves it for all of them. */
static struct ls_qnode *qnodes[QNODES];

/* Acquire, to pair with the release in unlock. */
static uint32_t look(struct qspin_lock *lock) {
    return atomic_load_explicit(&lock->word, memory_order_acquire);
}

static bool change(struct qspin_lock *lock, uint32_t from, uint32_t to) {
    return atomic_compare_exchange_strong_explicit(&lock->word, &from, to, memory_order_acq_rel,
                                                   memory_order_relaxed);
}

/* Nobody else can take the lock while the bit is set. */
static void wait_as_pending(struct qspin_lock *lock, struct ls_actor me, struct ls_call call) {
    TRACE(me, PENDING, me.tid);
    for (uint64_t spins = 0; look(lock) & LOCKED;)
        ls_spin(&lock->base, me, &spins);
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_CONTENDED);
    atomic_store_explicit(&lock->locked_and_pending, LOCKED, memory_order_relaxed);
}

static void wait_in_queue(struct qspin_lock *lock, struct ls_actor me, struct ls_call call,
                          uint16_t number) {
    if (!qnodes[number])
        qnodes[number] = ls_take_qnode(ls_self(), me);
    struct ls_qnode *qnode = ls_ready_qnode(qnodes[number], me);
    /* Release publishes our qnode, and acquire sees the predecessor's. */
    uint16_t ahead = atomic_exchange_explicit(&lock->tail, number, memory_order_acq_rel);
    TRACE(me, ENQUEUE, me.tid, ahead ? qnodes[ahead]->tid : LS_NONE);
    if (ahead)
        ls_mcs_wait_behind(&lock->base, LS_PARKER_SPIN, me, qnodes[ahead], qnode);

    /* Nor can anyone take it, or become pending, while there is a tail. */
    uint32_t word;
    for (uint64_t spins = 0; (word = look(lock)) & (LOCKED | PENDING_BIT);)
        ls_spin(&lock->base, me, &spins);
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_CONTENDED);
    uint64_t stamp = STAMP();
    if (word >> TAIL_SHIFT == number && change(lock, word, LOCKED)) {
        TRACE_AT(stamp, me, QUEUE_EMPTY, me.tid);
        return;
    }
    atomic_store_explicit(&lock->locked, LOCKED, memory_order_relaxed);
    ls_mcs_hand_over(&lock->base, LS_PARKER_SPIN, me, qnode);
}

static __attribute__((noinline)) void lock_slowpath(struct qspin_lock *lock, struct ls_actor me,
                                                    struct ls_call call) {
    if (look(lock) == LOCKED && change(lock, LOCKED, LOCKED | PENDING_BIT)) {
        wait_as_pending(lock, me, call);
        return;
    }
    uint32_t number = ls_self()->index + 1;
    if (number < QNODES) {
        wait_in_queue(lock, me, call, (uint16_t)number);
        return;
    }
    for (uint64_t spins = 0; look(lock) != UNLOCKED || !change(lock, UNLOCKED, LOCKED);)
        ls_spin(&lock->base, me, &spins);
    TRACE_FAST_ACQUIRE(me, &lock->base, ls_flagged(call, LS_FLAG_CONTENDED), &lock->tail);
}

static void qspin_lock(struct ls_lock *base, struct ls_call call) {
    struct qspin_lock *lock = (struct qspin_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (ls_word_try(&lock->word))
        TRACE_FAST_ACQUIRE(me, base, call, &lock->tail);
    else
        lock_slowpath(lock, me, call);
}

static bool qspin_trylock(struct ls_lock *base, struct ls_call call) {
    struct qspin_lock *lock = (struct qspin_lock *)base;
    struct ls_actor me = ls_actor(base);
    if (!ls_word_try(&lock->word)) {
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
    atomic_store_explicit(&lock->locked, UNLOCKED, memory_order_release);
}

const struct ls_algorithm ls_qspin_algorithm = {
    .name = "qspin",
    .summary = "Linux's spin lock: a word with a pending bit, in front of a queue",
    .family = "queue",
    .mechanisms = "queue race pending",
    .settings = "spinLimit",
    .size = sizeof(struct qspin_lock),
    .lock = qspin_lock,
    .trylock = qspin_trylock,
    .unlock = qspin_unlock,
    .bytes = {.lock = LS_BYTES(4, struct qspin_lock, word, word),
              .waiter = LS_BYTES(12, struct ls_qnode, next, status)},
};
