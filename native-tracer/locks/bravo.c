/* BRAVO, after Dice and Kogan, here over shfl-rw. Readers of one count all write the same cache
 * line. So while the lock is biased towards readers, each announces itself in a slot of a table
 * instead, and does not write to the lock at all. All locks of the process share that table.
 *
 * A writer takes the underlying lock, revokes the bias, and waits until no slot names the lock.
 * That scan is slow, so the bias then stays off for `inhibit` times as long as it took.
 */
#include "rw.h"

#define SLOT_BITS 12
#define SLOTS (1U << SLOT_BITS)

struct bravo_lock {
    struct shfl_rw_lock underlying;
    _Atomic uint32_t counted; /* Readers of the underlying lock. Only a swapped lock keeps this. */
    LS_OWN_LINE _Atomic uint64_t inhibit_until_ns;
    _Atomic bool is_biased;
};

/* A slot has the serial of the lock that is being read, which unlike its address is never reused.
 */
static LS_OWN_LINE _Atomic uint64_t visible_readers[SLOTS];

static uint32_t own_slot(const struct ls_lock *base) {
    uint64_t mixed = (ls_self()->index + base->serial * SLOTS) * UINT64_C(0x9e3779b97f4a7c15);
    return (uint32_t)(mixed >> (64 - SLOT_BITS));
}

/* Sequentially consistent, like all steps on the bias and the slots: either the reader sees that
 * the bias is off, or the writer sees the reader's slot. */
static bool is_biased(struct bravo_lock *lock) {
    return atomic_load_explicit(&lock->is_biased, memory_order_seq_cst);
}

static bool is_announced(const struct ls_lock *base, uint32_t slot) {
    return atomic_load_explicit(&visible_readers[slot], memory_order_seq_cst) == base->serial;
}

static bool change_slot(uint32_t slot, uint64_t from, uint64_t to) {
    return atomic_compare_exchange_strong_explicit(&visible_readers[slot], &from, to,
                                                   memory_order_seq_cst, memory_order_seq_cst);
}

/* A program may unlock on another thread than the one that locked, and then any reader will do. */
static bool leave_another_slot(struct bravo_lock *lock) {
    for (;;) {
        for (uint32_t count = lock->counted; count > 0;)
            if (atomic_compare_exchange_weak(&lock->counted, &count, count - 1))
                return false;
        for (uint32_t slot = 0; slot < SLOTS; slot++)
            if (is_announced(&lock->underlying.wlock.base, slot) &&
                change_slot(slot, lock->underlying.wlock.base.serial, 0))
                return true;
    }
}

/* Two readers with the same slot may leave each other's way: the slot and the count protect both.
 */
static void stop_reading(struct ls_lock *base) {
    struct bravo_lock *lock = (struct bravo_lock *)base;
    uint32_t slot = own_slot(base);
    if (is_announced(base, slot) && change_slot(slot, base->serial, 0))
        return;
    if (!LS_REPLACES || !leave_another_slot(lock))
        atomic_fetch_sub_explicit(&lock->underlying.word, ONE_READER, memory_order_release);
}

static bool read_through_table(struct ls_lock *base, struct ls_actor me, struct ls_call call) {
    struct bravo_lock *lock = (struct bravo_lock *)base;
    uint32_t slot = own_slot(base);
    if (!is_biased(lock) || !change_slot(slot, 0, base->serial))
        return false;
    if (!is_biased(lock)) {
        stop_reading(base);
        return false;
    }
    TRACE(me, ANNOUNCE, me.tid, slot);
    TRACE_ACQUIRE(me, base, call, 0);
    return true;
}

/* A reader of the underlying lock may bring the bias back, since no writer can be inside. */
static void after_slow_read(struct bravo_lock *lock, struct ls_actor me) {
    if (LS_REPLACES)
        lock->counted++;
    if (is_biased(lock) ||
        ls_now_ns() < atomic_load_explicit(&lock->inhibit_until_ns, memory_order_relaxed))
        return;
    TRACE(me, BIAS, me.tid);
    atomic_store_explicit(&lock->is_biased, true, memory_order_seq_cst);
}

static void read_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    call = ls_flagged(call, LS_FLAG_READ);
    TRACE_REQUEST(me, call);
    if (read_through_table(base, me, call))
        return;
    ls_rw_read_lock(shfl_rw_gate(base), me, ls_muted(call, LS_EV_REQUEST));
    after_slow_read((struct bravo_lock *)base, me);
}

static bool read_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (read_through_table(base, me, ls_flagged(call, LS_FLAG_READ | LS_FLAG_TRY)))
        return true;
    if (!ls_rw_read_trylock(shfl_rw_gate(base), me, call))
        return false;
    after_slow_read((struct bravo_lock *)base, me);
    return true;
}

static void read_unlock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, NULL, ls_flagged(call, LS_FLAG_READ));
    stop_reading(base);
}

/* Returns false at the first reader, unless it `waits`. */
static bool revoke_bias(struct ls_lock *base, struct ls_actor me, bool waits) {
    struct bravo_lock *lock = (struct bravo_lock *)base;
    uint64_t began_ns = ls_now_ns();
    atomic_store_explicit(&lock->is_biased, false, memory_order_seq_cst);
    TRACE(me, REVOKE, me.tid);
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        if (!is_announced(base, slot))
            continue;
        if (!waits) {
            /* Or the next writer would see no reason to scan. */
            TRACE(me, BIAS, me.tid);
            atomic_store_explicit(&lock->is_biased, true, memory_order_seq_cst);
            return false;
        }
        TRACE(me, AWAIT_SLOT, me.tid, slot);
        for (uint64_t spins = 0; is_announced(base, slot);)
            ls_spin(base, me, &spins);
    }
    uint64_t stamp = STAMP(), now_ns = ls_now_ns();
    uint64_t inhibit_ns = (now_ns - began_ns) * base->settings.inhibit;
    atomic_store_explicit(&lock->inhibit_until_ns, now_ns + inhibit_ns, memory_order_relaxed);
    TRACE_AT(stamp, me, REVOKED, me.tid, ls_capped(now_ns - began_ns), ls_capped(inhibit_ns));
    return true;
}

static void write_lock(struct ls_lock *base, struct ls_call call) {
    struct bravo_lock *lock = (struct bravo_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    bool waits = !ls_word_try(&lock->underlying.word);
    if (waits)
        ls_rw_wait_to_write(shfl_rw_gate(base), me, shfl_waiter(ls_self(), me));
    if (is_biased(lock))
        waits = revoke_bias(base, me, true);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waits));
}

static bool write_trylock(struct ls_lock *base, struct ls_call call) {
    struct bravo_lock *lock = (struct bravo_lock *)base;
    struct ls_actor me = ls_actor(base);
    bool has_word = ls_word_try(&lock->underlying.word);
    if (has_word && (!is_biased(lock) || revoke_bias(base, me, false))) {
        TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
        return true;
    }
    if (has_word)
        rw_release_writer(&lock->underlying.word);
    TRACE_TRY_FAIL(me, call);
    return false;
}

static void write_unlock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    rw_release_writer(&((struct bravo_lock *)base)->underlying.word);
}

const struct ls_algorithm ls_bravo_algorithm = {
    .name = "bravo",
    .summary = "readers announce themselves in a table, until a writer revokes that",
    .family = "readers-writers",
    .mechanisms = "queue shuffling parking phases bias",
    .blocks = true,
    .settings = "inhibit batchLimit spinLimit shuffle parkAfter parkAlways earlyWake stealing",
    .size = sizeof(struct bravo_lock),
    .refuses_when_free = true,
    .init = ls_shfl_block_init,
    .lock = write_lock,
    .trylock = write_trylock,
    .unlock = write_unlock,
    .read_lock = read_lock,
    .read_trylock = read_trylock,
    .read_unlock = read_unlock,
    .bytes = {.lock = LS_BYTES(12, struct shfl_state, tail, socket) +
                      LS_BYTES(4, struct shfl_rw_lock, word, word) +
                      LS_BYTES(9, struct bravo_lock, inhibit_until_ns, is_biased),
              .waiter = LS_BYTES(28, struct shfl_qnode, next, is_shuffler)},
};
