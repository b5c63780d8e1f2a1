/* Test-and-test-and-set. Waiters only read the word while it is taken, so they share its cache line
 * in peace. A release still sets off a stampede: all of them write, and all but one lose.
 */
#include "tas.h"

static void ttas_lock(struct ls_lock *base, struct ls_call call) {
    struct tas_lock *lock = (struct tas_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);

    uint64_t spins = 0;
    for (;; ls_spin(base, me, &spins)) {
        if (!byte_is_free(&lock->word))
            continue;
        if (test_and_set(lock))
            break;
        TRACE(me, SWAP_FAILED, me.tid, 1);
    }
    TRACE_ACQUIRE(me, base, call, ls_contended_if(spins > 0));
}

const struct ls_algorithm ls_ttas_algorithm = {
    .name = "ttas",
    .summary = "test-and-test-and-set: waiters read the word, and race when it is free",
    .family = "simple",
    .mechanisms = "race",
    .settings = "spinLimit",
    .size = sizeof(struct tas_lock),
    .lock = ttas_lock,
    .trylock = ls_tas_trylock,
    .unlock = ls_tas_unlock,
    .bytes = {.lock = LS_BYTES(1, struct tas_lock, word, word)},
};
