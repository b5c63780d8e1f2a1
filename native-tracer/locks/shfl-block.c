/* The blocking ShflLock (§4.2.2). It is shfl-spin.c with three changes:
 *
 * 1. A waiter that has spun for long enough parks if another thread wants its CPU. It keeps its
 *    place in the queue.
 * 2. The shuffler wakes the waiters that it groups, and the head wakes its successor. So a wake-up
 *    happens while another thread holds the lock, and not on the critical path.
 * 3. The fast path stays open. While a sleeper gets up, a running thread may steal the lock.
 *
 * The head of the queue never parks, so unlocking stays a single store.
 */
#include "shfl.h"

void ls_shfl_keep_awake(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode) {
    if (qnode && lock->parker != LS_PARKER_SPIN && lock->base.settings.early_wake)
        ls_wake_early(me, &qnode->status, qnode->tid);
}

bool ls_shfl_block_init(struct ls_lock *base) {
    struct shfl_lock *lock = (struct shfl_lock *)base;
    lock->parker = ls_sparing_parker(&base->settings);
    lock->steals_locally = base->settings.stealing && base->settings.local_stealing;
    lock->closes_fast_path = !base->settings.stealing;
    lock->picks = ls_policy_of(&base->settings);
    return true;
}

const struct ls_algorithm ls_shfl_block_algorithm = {
    .name = "shfl-block",
    .summary = "ShflLock whose waiters park, and are woken ahead of their turn",
    .family = "numa",
    .mechanisms = "queue shuffling parking",
    .blocks = true,
    .settings = SHFL_BLOCK_SETTINGS,
    .size = sizeof(struct shfl_lock),
    .init = ls_shfl_block_init,
    .lock = ls_shfl_lock,
    .trylock = ls_shfl_trylock,
    .unlock = ls_shfl_unlock,
    .bytes = {.lock = LS_BYTES(12, struct shfl_state, tail, socket),
              .waiter = LS_BYTES(28, struct shfl_qnode, next, is_shuffler)},
};
