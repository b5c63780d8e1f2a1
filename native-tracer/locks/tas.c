/* Test-and-set. Every waiter keeps writing one word, and whoever writes first after a release wins.
 * Each write takes the word's cache line from all the others, and nothing stops the same thread
 * from winning again and again.
 */
#include "tas.h"

static void tas_lock(struct ls_lock *base, struct ls_call call) {
    struct tas_lock *lock = (struct tas_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);

    uint64_t failures = 0;
    while (!test_and_set(lock)) {
        if (failures == 0)
            TRACE(me, SWAP_FAILED, me.tid, 1);
        ls_spin(base, me, &failures);
    }
    if (failures > 1)
        TRACE(me, SWAP_FAILED, me.tid, ls_capped(failures - 1));
    TRACE_ACQUIRE(me, base, call, ls_contended_if(failures > 0));
}

bool ls_tas_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (!test_and_set((struct tas_lock *)base)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

void ls_tas_unlock(struct ls_lock *base, struct ls_call call) {
    struct tas_lock *lock = (struct tas_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    atomic_store_explicit(&lock->word, UNLOCKED, memory_order_release);
}

const struct ls_algorithm ls_tas_algorithm = {
    .name = "tas",
    .summary = "test-and-set: every waiter races for one word",
    .family = "simple",
    .mechanisms = "race",
    .settings = "spinLimit",
    .size = sizeof(struct tas_lock),
    .lock = tas_lock,
    .trylock = ls_tas_trylock,
    .unlock = ls_tas_unlock,
    .bytes = {.lock = LS_BYTES(1, struct tas_lock, word, word)},
};
