/* TCLock (Gupta et al., OSDI 2023, §3.2 and §3.6): delegation behind plain lock and unlock calls.
 *
 * A waiter leaves its main stack inside lock(), and waits on a small ephemeral one. The head of the
 * queue, the combiner, switches to that main stack and returns from lock() in the waiter's stead.
 * It runs the section up to unlock(), where it leaves the stack again. The waiter takes it back and
 * returns from unlock(). So the guarded data stays in one cache, and the program cannot tell.
 *
 * `self` is the thread whose code runs, and `runner` the one that executes it.
 */
#include "tc.h"

_Atomic bool ls_tc_never_delegates;

/* Acquire: a qnode was filled in, and its main stack left, before it was linked. */
static struct tc_qnode *next_of(struct tc_qnode *qnode) {
    return atomic_load_explicit(&qnode->next, memory_order_acquire);
}

static void link_to(struct tc_qnode *qnode, struct tc_qnode *qnext) {
    atomic_store_explicit(&qnode->next, qnext, memory_order_release);
}

void ls_tc_notify(struct ls_actor me, struct tc_qnode *qnode, enum ls_status status) {
    me.lock = qnode->lock_id;
    if (status == S_READY)
        TRACE(me, HEAD, qnode->tid);
    else if (status == S_SERVED)
        TRACE(me, SERVED, qnode->tid);
    ls_tell(qnode->parker, me, &qnode->status, qnode->tid, status);
}

/* The first waiter that the batch may serve. The tail is never one: a newcomer may be linking
 * behind it, and someone has to be the next head. */
static struct tc_qnode *find_waiter(const struct tc_batch *batch) {
    for (struct tc_qnode *qnode = batch->qnext; next_of(qnode); qnode = next_of(qnode))
        if (!batch->lock->base.settings.numa || qnode->socket == batch->socket)
            return qnode;
    return NULL;
}

/* Takes that waiter out of the queue, and those before it into the side queue. */
static struct tc_qnode *select_next_waiter(struct tc_batch *batch) {
    if (batch->count >= batch->lock->base.settings.batch_limit)
        return NULL;
    struct tc_qnode *chosen = find_waiter(batch);
    if (!chosen)
        return NULL;
    for (struct tc_qnode *remote = batch->qnext; remote != chosen; remote = next_of(remote)) {
        TRACE(batch->me, DEFER, remote->tid);
        if (batch->side_tail)
            link_to(batch->side_tail, remote);
        else
            batch->side_head = remote;
        batch->side_tail = remote;
    }
    batch->qnext = next_of(chosen);
    return chosen;
}

/* The next section's variables arrive while this one runs. */
static void prefetch_next_stack(const struct tc_batch *batch) {
    uint32_t lines = batch->lock->base.settings.prefetch;
    struct tc_qnode *upcoming = lines > 0 ? find_waiter(batch) : NULL;
    if (!upcoming)
        return;
    TRACE(batch->me, PREFETCH, upcoming->tid, lines);
    for (size_t line = 0; line < lines; line++)
        ls_prefetch_to_write((char *)upcoming->main_sp + line * LS_CACHE_LINE);
}

/* Leaves the present stack at *save, and comes out of the waiter's call to lock_slowpath. */
static void switch_to_waiter(struct tc_batch *batch, struct tc_qnode *qcurr, void **save) {
    struct ls_thread *waiter = qcurr->thread;
    batch->qcurr = qcurr;
    batch->count++;
    batch->release_is_delayed = false;
    batch->outer = waiter->batch;
    waiter->batch = batch;
    ls_tc_keep_awake(batch, qcurr);
    prefetch_next_stack(batch);
    TRACE(batch->me, STACK_SWITCH, batch->runner->tid, qcurr->tid, LS_STACK_MAIN);
    ls_adopt(batch->runner, batch->me, waiter, batch->lock->base.settings.move_tls);
    ls_switch_stack(save, qcurr->main_sp);
}

/* Phase 4. Returns the next head of the queue. */
static struct tc_qnode *combine(struct tc_batch *batch) {
    struct tc_lock *lock = batch->lock;
    struct ls_actor me = batch->me;
    ls_block_signals(batch->runner);
    TRACE(me, BATCH_BEGIN, me.tid);
    atomic_fetch_or_explicit(&lock->glock, COMBINING, memory_order_relaxed);

    for (struct tc_qnode *qcurr; (qcurr = select_next_waiter(batch));) {
        switch_to_waiter(batch, qcurr, &batch->sp);
        ls_return_tls(batch->runner);
        if (batch->qcurr)
            ls_tc_notify(me, batch->qcurr, S_SERVED);
    }

    atomic_fetch_and_explicit(&lock->glock, ~COMBINING, memory_order_relaxed);
    bool full = batch->count >= lock->base.settings.batch_limit;
    TRACE(me, BATCH_END, me.tid, batch->count,
          full ? LS_BATCH_END_BATCH_LIMIT : LS_BATCH_END_QUEUE_SHORT);
    if (!batch->side_head)
        return batch->qnext;
    TRACE(me, SPLICE, me.tid, LS_NONE, LS_HAND_OVER_BATCH_END);
    link_to(batch->side_tail, batch->qnext);
    return batch->side_head;
}

/* Phases 2 and 3: the head takes glock, combines if there is anyone to serve, and leaves. */
static void lead_queue(struct tc_lock *lock, struct ls_thread *runner, struct ls_actor me,
                       struct tc_qnode *qnode) {
    lock->take_glock(lock, me, qnode->socket);

    struct tc_qnode *expected = qnode;
    uint64_t stamp = STAMP();
    if (!next_of(qnode) &&
        atomic_compare_exchange_strong_explicit(&lock->tail, &expected, NULL, memory_order_release,
                                                memory_order_relaxed)) {
        TRACE_AT(stamp, me, QUEUE_EMPTY, me.tid);
        return;
    }
    struct tc_batch batch = {.lock = lock, .runner = runner, .me = me, .socket = qnode->socket};
    for (uint64_t spins = 0; !(batch.qnext = next_of(qnode));)
        ls_spin(&lock->base, me, &spins);
    bool combines = find_waiter(&batch) && ls_swap_may_combine(&lock->base) &&
                    !atomic_load_explicit(&ls_tc_never_delegates, memory_order_relaxed);
    ls_tc_notify(me, combines ? combine(&batch) : batch.qnext, S_READY);
}

/* Phase 1. From the link on, the main stack belongs to whoever serves the qnode. */
static enum ls_status wait_in_queue(struct tc_lock *lock, struct ls_actor me,
                                    struct tc_qnode *qnode) {
    /* Release publishes our qnode, and acquire sees the predecessor's. */
    struct tc_qnode *qprev = atomic_exchange_explicit(&lock->tail, qnode, memory_order_acq_rel);
    TRACE(me, ENQUEUE, me.tid, qprev ? qprev->tid : LS_NONE);
    if (qprev)
        link_to(qprev, qnode);
    ls_script(&lock->base, LS_MOMENT_QUEUED);
    return qprev ? ls_await(&lock->base, lock->parker, me, &qnode->status) : S_READY;
}

struct request {
    struct tc_lock *lock;
    struct ls_thread *self;
    struct ls_actor me;
    int socket;
};

static void wait_on_ephemeral_stack(void *argument) {
    /* A copy, because the original is on the main stack. */
    const struct request request = *(const struct request *)argument;
    struct tc_lock *lock = request.lock;
    struct ls_thread *self = request.self;
    struct ls_actor me = request.me;
    struct tc_batch *outer = self->batch;
    struct ls_thread *runner = outer ? outer->runner : self;
    bool move_tls = lock->base.settings.move_tls;

    TRACE(me, STACK_SWITCH, runner->tid, runner->tid, LS_STACK_EPHEMERAL);
    ls_return_tls(runner);
    unsigned visit = ls_begin_visit(runner, &lock->base);

    struct tc_qnode qnode = {.parker = lock->parker,
                             .socket = request.socket,
                             .tid = me.tid,
                             .lock_id = me.lock,
                             .thread = self,
                             .main_sp = self->main_sp};
    enum ls_status status = wait_in_queue(lock, me, &qnode);
    if (status == S_READY)
        lead_queue(lock, runner, me, &qnode);
    ls_end_visit(runner, &lock->base, visit);
    if (status != S_READY && outer)
        ls_tc_leave_if_outer_ended(outer, self, status);

    /* The main stack stands in lock() if the section is still to run, and else in unlock(). */
    ls_adopt(runner, me, self, move_tls);
    TRACE(me, STACK_SWITCH, runner->tid, me.tid, LS_STACK_MAIN);
    void *discarded;
    ls_switch_stack(&discarded, self->main_sp);
}

/* Out of line, so that the compiler saves the caller's registers, and only those that are live. */
static __attribute__((noinline)) void lock_slowpath(struct tc_lock *lock, struct ls_actor me,
                                                    struct ls_call call) {
    struct ls_thread *self = ls_self();
    if (!self->batch)
        ls_prepare_to_switch(self, me);
    else if (self->batch->lock->base.settings.move_tls != lock->base.settings.move_tls)
        ls_fatal("TCLocks that nest must agree on moveTls");
    if (!self->batch && lock->base.settings.move_tls)
        ls_go_away(self);
    struct request request = {lock, self, me, ls_socket(self, me)};
    /* In a delegated section, the wait goes on top of the combiner's suspended loop. */
    void *top = self->batch ? self->batch->sp : self->ephemeral_top;
    ls_start_on_stack(&self->main_sp, top, wait_on_ephemeral_stack, &request);

    /* From here on, the executing thread may be a combiner. */
    struct tc_batch *batch = self->batch;
    if (batch) {
        LS_UNCHARGED(me.writer = batch->me.writer);
        if (batch->qprev)
            ls_tc_notify(batch->me, batch->qprev, S_SERVED);
        batch->qprev = NULL;
    }
    TRACE_ACQUIRE(me, &lock->base, call, LS_FLAG_CONTENDED);
    ls_come_back(self);
}

void ls_tc_lock(struct ls_lock *base, struct ls_call call) {
    struct tc_lock *lock = (struct tc_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (ls_word_try(&lock->glock))
        TRACE_FAST_ACQUIRE(me, base, call, &lock->tail);
    else
        lock_slowpath(lock, me, call);
}

bool ls_tc_trylock(struct ls_lock *base, struct ls_call call) {
    struct tc_lock *lock = (struct tc_lock *)base;
    struct ls_actor me = ls_actor(base);
    if (!ls_word_try(&lock->glock)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_FAST_ACQUIRE(me, base, ls_flagged(call, LS_FLAG_TRY), &lock->tail);
    return true;
}

/* The combiner calls this, and the waiter returns from it. */
__attribute__((noinline)) void ls_tc_end_delegated_section(struct tc_lock *lock,
                                                           struct ls_call call) {
    struct ls_thread *self = ls_self();
    struct tc_batch *batch = self->batch;
    if (!batch || batch->lock != lock) {
        ls_tc_unlock_out_of_order(lock, self, call);
        return;
    }
    struct ls_actor me = ls_actor(&lock->base);
    TRACE_RELEASE(me, &lock->base, call);
    self->batch = batch->outer;

    struct tc_qnode *qnext = lock->base.settings.direct_switch ? select_next_waiter(batch) : NULL;
    if (qnext) {
        batch->qprev = batch->qcurr;
        switch_to_waiter(batch, qnext, &self->main_sp);
    } else {
        TRACE(me, STACK_SWITCH, batch->runner->tid, batch->runner->tid, LS_STACK_EPHEMERAL);
        ls_switch_stack(&self->main_sp, batch->sp);
    }
    ls_come_back(self);
}

void ls_tc_unlock(struct ls_lock *base, struct ls_call call) {
    struct tc_lock *lock = (struct tc_lock *)base;
    if (tc_is_combining(lock)) {
        ls_tc_end_delegated_section(lock, call);
        return;
    }
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    ls_word_release(&lock->glock);
}

static void spin_for_glock(struct tc_lock *lock, struct ls_actor me, int socket) {
    (void)socket;
    ls_word_take(&lock->base, me, &lock->glock);
}

bool ls_tc_spin_init(struct ls_lock *base) {
    struct tc_lock *lock = (struct tc_lock *)base;
    lock->parker = LS_PARKER_SPIN;
    lock->take_glock = spin_for_glock;
    return true;
}

const struct ls_algorithm ls_tc_spin_algorithm = {
    .name = "tc-spin",
    .summary = "TCLock: a combiner runs waiters' sections on their own stacks",
    .family = "delegation",
    .mechanisms = "queue combining stacks secondary",
    .settings = TC_SETTINGS,
    .size = sizeof(struct tc_lock),
    .init = ls_tc_spin_init,
    .finish = ls_await_visitors,
    .lock = ls_tc_lock,
    .trylock = ls_tc_trylock,
    .unlock = ls_tc_unlock,
    .bytes = {.lock = LS_BYTES(12, struct tc_lock, tail, glock),
              .waiter = LS_BYTES(32, struct tc_qnode, next, socket)},
};
