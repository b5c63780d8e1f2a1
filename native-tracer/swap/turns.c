/* Taking and giving back a turn at the library's lock, and with it the original. See shadow.h. */
#include "../locks/tc.h"
#include "shadow.h"

/* The call that the thread's code is making. A combiner takes it along with the thread's storage.
 */
static LS_THREAD_LOCAL struct visit {
    struct shadow *shadow;
    struct ls_call call;
    enum { UNDECIDED, ADMITTED, REFUSED } verdict;
} visit;

/* A signal that came during the wait is handled first, as it would have been under glibc. */
bool ls_swap_admit(void) {
    if (visit.verdict == UNDECIDED) {
        bool admitted = !ls_inside.put_off && ls_try_original(visit.shadow, visit.call) == 0;
        if (admitted)
            ls_count_in(visit.shadow, visit.call);
        visit.verdict = admitted ? ADMITTED : REFUSED;
    }
    return visit.verdict == ADMITTED;
}

void ls_swap_vacate(void) {
    ls_unlock_original(visit.shadow);
}

bool ls_swap_may_combine(const struct ls_lock *lock) {
    if (!ls_may(LS_NEED_SIGNALS | LS_NEED_STACKS | LS_NEED_IDS))
        ls_stop_delegating();
    return !ls_inside.put_off && ls_original_is_free(ls_shadow_around(lock), 0);
}

/* Where the lock has no readers it orders only the writers, and readers need no turn. */
static bool has_turns(const struct shadow *shadow, struct ls_call call) {
    return ls_inside.depth == 1 && (!ls_mode_of(call) || shadow->lock->algorithm->read_lock);
}

static bool has_delegated_turn(const struct shadow *shadow) {
    const struct tc_batch *batch = ls_current_thread ? ls_current_thread->batch : NULL;
    while (batch && &batch->lock->base != shadow->lock)
        batch = batch->outer;
    return batch != NULL;
}

static void keep_turn(struct shadow *shadow, struct ls_call call) {
    if (ls_mode_of(call))
        shadow->read_turns++;
    else if (!has_delegated_turn(shadow))
        atomic_store_explicit(&shadow->turn, ls_own_tid(), memory_order_release);
}

static void unlock(const struct shadow *shadow, struct ls_call call) {
    const struct ls_algorithm *algorithm = shadow->lock->algorithm;
    (ls_mode_of(call) ? algorithm->read_unlock : algorithm->unlock)(shadow->lock, call);
}

void ls_end_turn(struct shadow *shadow, uint32_t tid, unsigned mode) {
    struct ls_context *context = ls_trace_context();
    uint32_t own = context->subject;
    context->subject = tid;
    unlock(shadow, (struct ls_call){.flags = (uint8_t)(mode | LS_FLAG_OUTSIDE)});
    context->subject = own;
}

/* Whether the lock may refuse a try although nobody has the original or is about to take it.
 * pthread's trylock must not fail then. */
static bool may_refuse_wrongly(const struct shadow *shadow, struct ls_call call) {
    return ls_mode_of(call) || shadow->turn || shadow->read_turns ||
           shadow->lock->algorithm->refuses_when_free || (shadow->was_passed && shadow->leaving);
}

static int try_once(struct shadow *shadow, struct ls_call call) {
    const struct ls_algorithm *algorithm = shadow->lock->algorithm;
    __auto_type trylock = ls_mode_of(call) ? algorithm->read_trylock : algorithm->trylock;
    if (!trylock || !has_turns(shadow, call) || !ls_original_is_free(shadow, ls_mode_of(call)))
        return ls_try_outside(shadow, call);
    bool refused_wrongly = may_refuse_wrongly(shadow, call);
    call = ls_muted(call, LS_EV_TRY_FAIL);
    visit = (struct visit){shadow, call, UNDECIDED};
    if (!trylock(shadow->lock, call))
        return refused_wrongly ? ls_try_outside(shadow, call) : EBUSY;
    if (visit.verdict == ADMITTED) {
        keep_turn(shadow, call);
        return 0;
    }
    ls_end_turn(shadow, ls_own_tid(), ls_mode_of(call));
    return ls_try_outside(shadow, call);
}

int ls_try_to_take(struct shadow *shadow, struct ls_call call) {
    int result = try_once(shadow, ls_flagged(call, LS_FLAG_TRY));
    if (result != 0)
        TRACE_TRY_FAIL(ls_actor(shadow->lock), call);
    return result;
}

/* The turn has come, but not the original. The thread keeps its turn while it waits for that, or
 * else everyone behind it would end up outside as well. */
static int wait_with_turn(struct shadow *shadow, struct ls_call call) {
    uint32_t tid = ls_own_tid(), waits = tid | TURN_WAITS;
    if (ls_mode_of(call) || ls_inside.put_off || ls_is_delegated()) {
        ls_end_turn(shadow, tid, ls_mode_of(call));
        return ls_wait_outside(shadow, call, FOREVER);
    }
    shadow->turn = waits;
    int result = ls_wait_outside(shadow, call, FOREVER);
    if (atomic_compare_exchange_strong(&shadow->turn, &waits, result == 0 ? tid : 0) && result != 0)
        ls_end_turn(shadow, tid, 0);
    return result;
}

static int queue(struct shadow *shadow, struct ls_call call) {
    const struct ls_algorithm *algorithm = shadow->lock->algorithm;
    /* Readers are never held back for a writer, which may be waiting for one of them. */
    if (!ls_mode_of(call))
        ls_give_way(shadow, &call);
    if (ls_is_delegated() && (has_delegated_turn(shadow) || ls_since_fork->signals_put_off))
        ls_end_delegation();
    bool nests = ls_is_delegated();
    if (nests)
        shadow->delegated_waiters++;
    visit = (struct visit){shadow, call, UNDECIDED};
    (ls_mode_of(call) ? algorithm->read_lock : algorithm->lock)(shadow->lock, call);
    if (nests)
        shadow->delegated_waiters--;
    if (visit.verdict != ADMITTED)
        return wait_with_turn(shadow, ls_flagged(ls_muted(call, LS_EV_REQUEST), LS_FLAG_CONTENDED));
    keep_turn(shadow, call);
    return 0;
}

/* Leaving a queue takes a while, so a wait that may end at any moment stays outside. */
int ls_take(struct shadow *shadow, struct ls_call call, struct deadline deadline) {
    call = ls_flagged(call, flags_of(deadline));
    bool may_queue = has_turns(shadow, call) && !deadline.time && !ls_inside.cancels_at_once;
    /* A reader would wait on the combiner's thread, with the storage of one that waits too. */
    if (may_queue && !(ls_mode_of(call) && ls_is_delegated()))
        return queue(shadow, call);
    if (try_once(shadow, call) == 0)
        return 0;
    ls_begin_waiting(shadow, &call);
    return ls_wait_outside(shadow, call, deadline);
}

/* The thread whose turn goes with the original, or 0. */
static uint32_t claim_turn(struct shadow *shadow, struct ls_call call) {
    if (ls_mode_of(call))
        return ls_count_down(&shadow->read_turns) ? ls_own_tid() : 0;
    if (has_delegated_turn(shadow))
        return ls_own_tid();
    uint32_t turn = atomic_load_explicit(&shadow->turn, memory_order_relaxed);
    bool holds = turn && !(turn & TURN_WAITS);
    return holds && atomic_compare_exchange_strong(&shadow->turn, &turn, 0) ? turn : 0;
}

int ls_give_back(struct shadow *shadow, struct ls_call call) {
    uint32_t tid = ls_own_tid(), holder = ls_mode_of(call) ? tid : shadow->holder;
    /* Nobody could end the turn of a delegated section whose mutex another thread has unlocked. */
    if (holder && holder != tid)
        ls_stop_delegating();
    uint32_t turn = has_turns(shadow, call) ? claim_turn(shadow, call) : 0;
    if (!turn)
        return ls_unlock_outside(shadow, call);

    int result = 0;
    shadow->leaving++;
    if (turn == tid && holder == tid) {
        ls_count_out(shadow, call);
        visit.shadow = shadow;
        unlock(shadow, call);
    } else {
        result = ls_unlock_outside(shadow, call);
        if (has_delegated_turn(shadow))
            ls_end_delegation();
        else
            ls_end_turn(shadow, turn, ls_mode_of(call));
    }
    shadow->leaving--;
    return result;
}
