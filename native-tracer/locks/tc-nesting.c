/* TCLocks that nest (§4.1).
 *
 * A combiner of lock A runs a section that asks for lock B, and so it waits in B's queue. B's
 * combiner takes the section's stack over. If B is unlocked first, the stack simply comes back.
 * But if A is unlocked first, the thread that executes the call is not A's combiner, and cannot
 * return to A's loop.
 *
 * With delayRelease, as in the paper, A stays locked until B is unlocked too. That deadlocks a
 * valid program that waits in between for a thread that needs A. So by default A's combiner is
 * sent back to its loop at once, and B's combiner inherits the duty of telling A's waiter.
 */
#include "tc.h"

void ls_tc_unlock_out_of_order(struct tc_lock *lock, struct ls_thread *self, struct ls_call call) {
    struct tc_batch *inner = self->batch;
    while (inner && inner->outer && inner->outer->lock != lock)
        inner = inner->outer;
    if (!inner || !inner->outer)
        ls_fatal("a thread unlocks a TCLock that it does not hold");
    struct tc_batch *batch = inner->outer;
    struct ls_actor me = ls_actor(&lock->base);

    if (lock->base.settings.delay_release) {
        TRACE(me, RELEASE_DELAYED, me.tid, inner->lock->base.id);
        batch->release_is_delayed = true;
        batch->unlock_call = call;
        return;
    }
    TRACE_RELEASE(me, &lock->base, call);
    struct tc_qnode *waiting_combiner = inner->qcurr;
    inner->qcurr = batch->qcurr;
    inner->outer = batch->outer;
    batch->qcurr = NULL;
    ls_tc_notify(me, waiting_combiner, S_RELEASED);
}

/* The combiner of `outer` has waited for an inner lock on behalf of `self`. If the outer section
 * has ended meanwhile, it goes back to its loop, and this call does not return. */
void ls_tc_leave_if_outer_ended(struct tc_batch *outer, struct ls_thread *self,
                                enum ls_status status) {
    if (status == S_SERVED) {
        if (!outer->release_is_delayed)
            return;
        struct ls_actor me = {outer->me.writer, outer->me.lock, self->tid};
        TRACE_RELEASE(me, &outer->lock->base, outer->unlock_call);
        self->batch = outer->outer;
    }
    void *discarded;
    ls_switch_stack(&discarded, outer->sp);
}
