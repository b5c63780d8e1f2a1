/* A ticket lock. A thread draws a number and waits until that number is served, so the order is
 * fair. But all waiters watch one counter, and each release disturbs every one of them.
 */
#include "support/waiting.h"

struct ticket_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint32_t next;
    _Atomic uint32_t serving;
};

/* Acquire, to pair with the release in unlock. */
static inline uint32_t now_serving(struct ticket_lock *lock) {
    return atomic_load_explicit(&lock->serving, memory_order_acquire);
}

static __attribute__((noinline)) void wait_for_turn(struct ticket_lock *lock, struct ls_actor me,
                                                    uint32_t ticket) {
    for (uint64_t spins = 0; now_serving(lock) != ticket;)
        ls_spin(&lock->base, me, &spins);
}

static void ticket_lock(struct ls_lock *base, struct ls_call call) {
    struct ticket_lock *lock = (struct ticket_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);

    uint32_t ticket = atomic_fetch_add_explicit(&lock->next, 1, memory_order_relaxed);
    bool waits = now_serving(lock) != ticket;
    TRACE(me, TICKET, me.tid, ls_wrapped(ticket));
    if (waits)
        wait_for_turn(lock, me, ticket);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waits));
}

/* Draws a ticket only if it is the one being served. */
static bool ticket_trylock(struct ls_lock *base, struct ls_call call) {
    struct ticket_lock *lock = (struct ticket_lock *)base;
    struct ls_actor me = ls_actor(base);
    uint32_t ticket = now_serving(lock);
    if (!atomic_compare_exchange_strong_explicit(&lock->next, &ticket, ticket + 1,
                                                 memory_order_relaxed, memory_order_relaxed)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE(me, TICKET, me.tid, ls_wrapped(ticket));
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

static void ticket_unlock(struct ls_lock *base, struct ls_call call) {
    struct ticket_lock *lock = (struct ticket_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    /* Only the holder writes this counter, so it needs no atomic addition. */
    uint32_t ticket = atomic_load_explicit(&lock->serving, memory_order_relaxed);
    atomic_store_explicit(&lock->serving, ticket + 1, memory_order_release);
}

const struct ls_algorithm ls_ticket_algorithm = {
    .name = "ticket",
    .summary = "waiters draw numbers and are served in turn",
    .family = "simple",
    .mechanisms = "ticket",
    .settings = "spinLimit",
    .size = sizeof(struct ticket_lock),
    .lock = ticket_lock,
    .trylock = ticket_trylock,
    .unlock = ticket_unlock,
    .bytes = {.lock = LS_BYTES(8, struct ticket_lock, next, serving)},
};
