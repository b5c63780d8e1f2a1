/* What a waiter does when it must not wait for the queue to move by itself.
 *
 * None of the locks lets a waiter leave. But it can end the turn of whoever has one, again and
 * again, until its own comes. Those ahead lose only their places: they keep the original if they
 * had it, and else wait for it outside.
 */
#include "../locks/support/system.h"
#include "shadow.h"

#define STALL_NS (10000 * LS_NS_PER_US)
#define REAL_TIME_STALL_NS (200 * LS_NS_PER_US)
#define HURRIED_NAP_NS (50 * LS_NS_PER_US)
/* A signal may come just before a waiter falls asleep. */
#define NAP_NS (100000 * LS_NS_PER_US)

uint64_t ls_swap_nap_ns(void) {
    return ls_inside.put_off ? HURRIED_NAP_NS : NAP_NS;
}

static bool has_stood_still(struct shadow *shadow, uint64_t for_ns) {
    uint64_t state = (uint64_t)shadow->turn << 32 | shadow->lock->seq, now_ns = ls_now_ns();
    if (shadow->seen != state || !shadow->seen_at_ns) {
        shadow->seen_at_ns = now_ns;
        shadow->seen = state;
    }
    return now_ns > shadow->seen_at_ns + for_ns;
}

/* glibc would let a waiter in by now: the thread with the turn is in a handler or gone, or a reader
 * waits for a writer that waits for a reader. Or a waiter keeps a combiner from its own work. */
static bool is_stalled(struct shadow *shadow) {
    if ((!shadow->turn && !shadow->read_turns) || !ls_may(LS_NEED_CLOCK))
        return false;
    if (shadow->delegated_waiters)
        return ls_since_fork->signals_put_off || has_stood_still(shadow, STALL_NS);
    unsigned mode = shadow->lock->algorithm->read_lock ? LS_FLAG_READ : 0;
    return has_stood_still(shadow, STALL_NS) && ls_original_is_free(shadow, mode);
}

/* A real-time thread's yield lets no lower priority run, and the holder's may be one. */
static void nap_if_real_time(struct shadow *shadow) {
    if (!ls_may(LS_NEED_POLICY | LS_NEED_CLOCK) || !has_stood_still(shadow, REAL_TIME_STALL_NS))
        return;
    long policy = ls_syscall(SYS_sched_getscheduler, 0, 0, 0) & ~SCHED_RESET_ON_FORK;
    _Atomic uint32_t never = 0;
    if (policy == SCHED_FIFO || policy == SCHED_RR)
        ls_futex_wait(&never, 0, REAL_TIME_STALL_NS);
}

void ls_swap_attend(const struct ls_lock *lock, bool has_waited_long) {
    bool hurries = ls_inside.put_off;
    if (!hurries && !has_waited_long)
        return;
    if (hurries && ls_now_ns() > ls_inside.put_off_at_ns + LS_NS_PER_S)
        ls_note_trouble(LS_TROUBLE_LATE_SIGNAL);
    struct shadow *shadow = ls_shadow_around(lock);
    nap_if_real_time(shadow);
    /* A waiter whose section is being run has lent out all that it would need. */
    if (ls_is_delegated() || (!hurries && !is_stalled(shadow)))
        return;
    /* A user's lock may keep the holder's node in thread-local storage, out of our reach. */
    bool ends_turns = !ls_is_own_algorithm(shadow->lock->algorithm);
    uint32_t turn = ends_turns && shadow->turn ? atomic_exchange(&shadow->turn, 0) : 0;
    if (turn && ls_is_delegated())
        shadow->turn = turn;
    else if (turn)
        ls_end_turn(shadow, turn & ~TURN_WAITS, 0);
    else if (ls_count_down(&shadow->read_turns))
        ls_end_turn(shadow, ls_own_tid(), LS_FLAG_READ);
}
