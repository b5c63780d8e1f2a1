/* The readers-writer ShflLock (§4.2.3): a word that counts readers, behind a blocking ShflLock.
 *
 * Whoever cannot enter at once queues for that mutex, wlock, so only one thread at a time watches
 * the word. A reader lets go of wlock as soon as it is in, and so a run of readers enters together.
 * The shuffler moves only writers.
 */
#include "rw.h"

static void pass_gate(struct rw_gate gate, struct ls_actor me, struct ls_waiter waiter) {
    struct ls_actor in_queue = {me.writer, gate.traces_queue ? me.lock : LS_NONE, me.tid};
    if (shfl_fast_path(gate.wlock, me)) {
        uint64_t stamp = STAMP();
        if (LS_TRACING && atomic_load_explicit(&gate.wlock->state.tail, memory_order_seq_cst))
            TRACE_AT(stamp, in_queue, STEAL, me.tid);
        TRACE_AT(stamp, me, GATE, me.tid);
        return;
    }
    struct shfl_qnode qnode = SHFL_QNODE(me, waiter);
    ls_shfl_queue_for_glock(gate.wlock, in_queue, &qnode);
    TRACE(me, GATE, me.tid);
    ls_shfl_leave_queue(gate.wlock, in_queue, &qnode);
}

static void open_gate(struct rw_gate gate, struct ls_actor me) {
    TRACE(me, GATE_OPEN, me.tid);
    byte_release(&gate.wlock->state.glock);
}

/* Acquire, to pair with the last writer's release. */
static bool try_to_read(_Atomic uint32_t *word) {
    uint32_t old = atomic_fetch_add_explicit(word, ONE_READER, memory_order_acquire);
    if (!(old & (WRITER | WRITER_WAITS)))
        return true;
    atomic_fetch_sub_explicit(word, ONE_READER, memory_order_relaxed);
    return false;
}

void ls_rw_read_lock(struct rw_gate gate, struct ls_actor me, struct ls_call call) {
    call = ls_flagged(call, LS_FLAG_READ);
    TRACE_REQUEST(me, call);
    if (try_to_read(gate.word)) {
        TRACE_ACQUIRE(me, NULL, call, 0);
        return;
    }
    struct ls_waiter waiter = shfl_waiter(ls_self(), me);
    waiter.reads = true;
    pass_gate(gate, me, waiter);
    /* The count keeps the next writer out while we wait for the present one. */
    atomic_fetch_add_explicit(gate.word, ONE_READER, memory_order_relaxed);
    for (uint64_t spins = 0; atomic_load_explicit(gate.word, memory_order_acquire) & WRITER;)
        ls_spin(&gate.wlock->base, me, &spins);
    TRACE_ACQUIRE(me, NULL, call, LS_FLAG_CONTENDED);
    open_gate(gate, me);
}

bool ls_rw_read_trylock(struct rw_gate gate, struct ls_actor me, struct ls_call call) {
    call = ls_flagged(call, LS_FLAG_READ);
    if (!try_to_read(gate.word)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, NULL, call, LS_FLAG_TRY);
    return true;
}

void ls_rw_read_unlock(struct rw_gate gate, struct ls_actor me, struct ls_call call) {
    TRACE_RELEASE(me, NULL, ls_flagged(call, LS_FLAG_READ));
    atomic_fetch_sub_explicit(gate.word, ONE_READER, memory_order_release);
}

static bool readers_have_left(_Atomic uint32_t *word) {
    uint32_t expected = WRITER_WAITS;
    return atomic_load_explicit(word, memory_order_relaxed) == expected &&
           atomic_compare_exchange_strong_explicit(word, &expected, LOCKED, memory_order_acquire,
                                                   memory_order_relaxed);
}

void ls_rw_wait_to_write(struct rw_gate gate, struct ls_actor me, struct ls_waiter waiter) {
    pass_gate(gate, me, waiter);
    if (!ls_word_try(gate.word)) {
        atomic_fetch_or_explicit(gate.word, WRITER_WAITS, memory_order_relaxed);
        TRACE(me, WRITER_WAITING, me.tid);
        for (uint64_t spins = 0; !readers_have_left(gate.word);)
            ls_spin(&gate.wlock->base, me, &spins);
    }
    open_gate(gate, me);
}

static void write_lock(struct ls_lock *base, struct ls_call call) {
    struct shfl_rw_lock *lock = (struct shfl_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    bool waits = !ls_word_try(&lock->word);
    if (waits)
        ls_rw_wait_to_write(shfl_rw_gate(base), me, shfl_waiter(ls_self(), me));
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waits));
    shfl_start_usage(&lock->wlock);
}

static bool write_trylock(struct ls_lock *base, struct ls_call call) {
    struct shfl_rw_lock *lock = (struct shfl_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    if (!ls_word_try(&lock->word)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    shfl_start_usage(&lock->wlock);
    return true;
}

static void write_unlock(struct ls_lock *base, struct ls_call call) {
    struct shfl_rw_lock *lock = (struct shfl_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    shfl_charge_usage(&lock->wlock);
    TRACE_RELEASE(me, base, call);
    rw_release_writer(&lock->word);
}

static void read_lock(struct ls_lock *base, struct ls_call call) {
    ls_rw_read_lock(shfl_rw_gate(base), ls_actor(base), call);
}

static bool read_trylock(struct ls_lock *base, struct ls_call call) {
    return ls_rw_read_trylock(shfl_rw_gate(base), ls_actor(base), call);
}

static void read_unlock(struct ls_lock *base, struct ls_call call) {
    ls_rw_read_unlock(shfl_rw_gate(base), ls_actor(base), call);
}

const struct ls_algorithm ls_shfl_rw_algorithm = {
    .name = "shfl-rw",
    .summary = "a reader count behind a blocking ShflLock",
    .family = "readers-writers",
    .mechanisms = "queue shuffling parking phases",
    .blocks = true,
    .settings = SHFL_BLOCK_SETTINGS,
    .size = sizeof(struct shfl_rw_lock),
    .init = ls_shfl_block_init,
    .lock = write_lock,
    .trylock = write_trylock,
    .unlock = write_unlock,
    .read_lock = read_lock,
    .read_trylock = read_trylock,
    .read_unlock = read_unlock,
    .bytes = {.lock = LS_BYTES(12, struct shfl_state, tail, socket) +
                      LS_BYTES(4, struct shfl_rw_lock, word, word),
              .waiter = LS_BYTES(28, struct shfl_qnode, next, is_shuffler)},
};
