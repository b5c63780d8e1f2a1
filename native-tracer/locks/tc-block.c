/* The blocking TCLock (§3.4). It is tc-spin.c, except that a waiter that has spun for long enough
 * parks if its CPU is wanted. Parking is a function call, and so it is the ephemeral stack that
 * makes it possible: the waiter sleeps there while the combiner uses its main stack.
 */
#include "tc.h"

/* The waiter gets up while its section runs, and is ready to go on when that ends. */
void ls_tc_keep_awake(struct tc_batch *batch, struct tc_qnode *qnode) {
    if (qnode->parker != LS_PARKER_SPIN && batch->lock->base.settings.early_wake)
        ls_wake_early(batch->me, &qnode->status, qnode->tid);
}

bool ls_tc_block_init(struct ls_lock *base) {
    ls_tc_spin_init(base);
    ((struct tc_lock *)base)->parker = ls_sparing_parker(&base->settings);
    return true;
}

const struct ls_algorithm ls_tc_block_algorithm = {
    .name = "tc-block",
    .summary = "TCLock whose waiters park on their ephemeral stacks",
    .family = "delegation",
    .mechanisms = "queue combining stacks secondary parking",
    .blocks = true,
    .settings = TC_BLOCK_SETTINGS,
    .size = sizeof(struct tc_lock),
    .init = ls_tc_block_init,
    .finish = ls_await_visitors,
    .lock = ls_tc_lock,
    .trylock = ls_tc_trylock,
    .unlock = ls_tc_unlock,
    .bytes = {.lock = LS_BYTES(12, struct tc_lock, tail, glock),
              .waiter = LS_BYTES(32, struct tc_qnode, next, socket)},
};
