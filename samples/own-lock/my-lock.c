/* A lock to start from: a test-and-set lock. Replace its three parts with your own.
 *
 * Its path goes wherever a lock's name does. In VS Code, use the links above this file's first
 * line.
 *
 *     lockscope run counter --lock my-lock.c -o my-lock.locktrace
 *     lockscope explore counter --lock my-lock.c -o fault.locktrace
 *     lockscope bench --machine 8x28 --locks mcs,my-lock.c
 *     lockscope record --lock my-lock.c -o program.locktrace -- ./program
 */
#include <lockscope/algorithm.h>

/* 1. The state. It starts zeroed. Use C11 atomics for whatever threads share without the lock. */
struct my_lock {
    struct ls_lock base; /* Always first. */
    LS_OWN_LINE _Atomic bool is_taken;
};

/* Acquire, to pair with the release in unlock: the last section's writes are visible in this one.
 * Make either of them relaxed, and Explore reports a data race. */
static bool take(struct my_lock *lock) {
    return !atomic_exchange_explicit(&lock->is_taken, true, memory_order_acquire);
}

/* 2. The operations. Each TRACE is a line that the debugger stops on and the stage animates, and a
 * benchmark compiles them out. Every lock needs TRACE_REQUEST, TRACE_ACQUIRE and TRACE_RELEASE. */
static void my_lock(struct ls_lock *base, struct ls_call call) {
    struct my_lock *lock = (struct my_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);

    uint64_t spins = 0;
    while (!take(lock)) {
        if (spins == 0)
            TRACE(me, SWAP_FAILED, me.tid, 1);
        ls_spin(base, me, &spins); /* It pauses, counts, and yields now and then. */
    }
    if (spins > 1)
        TRACE(me, SWAP_FAILED, me.tid, ls_capped(spins - 1));
    TRACE_ACQUIRE(me, base, call, ls_contended_if(spins > 0));
}

static void my_unlock(struct ls_lock *base, struct ls_call call) {
    struct my_lock *lock = (struct my_lock *)base;
    struct ls_actor me = ls_actor(base);
    /* An event comes before the store that lets other threads see what it describes. */
    TRACE_RELEASE(me, base, call);
    atomic_store_explicit(&lock->is_taken, false, memory_order_release);
}

/* This one is optional. */
static bool my_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (!take((struct my_lock *)base)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

/* 3. The declaration. `mechanisms` says what is drawn and checked, and which events that takes:
 *
 *     race       TRACE(me, SWAP_FAILED, me.tid, count)
 *     ticket     TRACE(me, TICKET, me.tid, number)
 *     queue      TRACE(me, ENQUEUE, me.tid, predecessor's tid or LS_NONE), HEAD, QUEUE_EMPTY
 *     watching   with queue: a waiter spins on its predecessor's node, and not on its own
 *     parking    ls_park and ls_notify, or TRACE(me, PARK, me.tid) and TRACE(me, WAKE, tid)
 */
const struct ls_algorithm my_algorithm = {
    .name = "my-lock",
    .summary = "every waiter races for one word",
    .mechanisms = "race",
    .settings = "spinLimit",
    .size = sizeof(struct my_lock),
    .lock = my_lock,
    .trylock = my_trylock,
    .unlock = my_unlock,
};
