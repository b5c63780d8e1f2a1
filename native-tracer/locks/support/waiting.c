/* Parking. Every change of a status word is a compare-and-swap, so no wake-up can be lost. */
#include "waiting.h"

#include <sys/resource.h>

/* A shorter sleep would overshoot by more than it saves. */
#define SHORTEST_SLEEP_NS (100 * LS_NS_PER_US)

#ifdef LS_TRACE
const struct ls_paravirt *ls_paravirt;
#endif

void ls_sleep_on(struct ls_actor me, _Atomic uint32_t *word, uint32_t expected,
                 uint64_t timeout_ns) {
    if (ls_paravirt)
        ls_paravirt->sleep(me, word, expected, timeout_ns);
    else
        ls_futex_wait(word, expected, timeout_ns);
}

void ls_wake_on(struct ls_actor me, _Atomic uint32_t *word) {
    if (ls_paravirt)
        ls_paravirt->wake(me, word);
    else
        ls_futex_wake(word);
}

static long cpu_losses(void) {
    struct rusage usage = {0};
    return ls_raw_syscall(SYS_getrusage, RUSAGE_THREAD, (long)&usage, 0, 0) ? -1 : usage.ru_nivcsw;
}

/* The papers look at the CPU's run queue, which user space cannot see. But a yield costs the caller
 * its CPU only if somebody is in that queue. Where there is no telling, the answer is yes. */
bool ls_cpu_is_short(struct ls_actor me) {
    if (LS_SIMULATED)
        return ls_sim_core_is_wanted();
    if (ls_paravirt || !LS_ALLOWED(USAGE) || !LS_ALLOWED(YIELD))
        return true;
    long before = cpu_losses();
    ls_yield_cpu(me);
    return before < 0 || cpu_losses() != before;
}

bool ls_park(const struct ls_lock *lock, struct ls_actor me, _Atomic uint32_t *word,
             uint64_t timeout_ns) {
    uint32_t waiting = atomic_load_explicit(word, memory_order_relaxed);
    if ((waiting & LS_STATUS_MASK) != S_WAITING || (ls_paravirt && !ls_paravirt->may_park(me)))
        return false;
    uint32_t parked = waiting | S_PARKED;
    uint64_t stamp = STAMP();
    if (!atomic_compare_exchange_strong_explicit(word, &waiting, parked, memory_order_relaxed,
                                                 memory_order_relaxed))
        return false;
    TRACE_AT(stamp, me, PARK, me.tid);

    bool has_napped = false; /* In some locks every waiter may sleep, so sleepers must look too. */
    do {
        ls_swap_attend(lock, has_napped);
        has_napped = true;
        ls_sleep_on(me, word, parked, timeout_ns ? timeout_ns : ls_swap_nap_ns());
    } while (!timeout_ns && atomic_load_explicit(word, memory_order_relaxed) == parked);

    if (timeout_ns &&
        atomic_compare_exchange_strong_explicit(word, &parked, waiting + LS_STATUS_MASK + 1,
                                                memory_order_relaxed, memory_order_relaxed))
        TRACE(me, WAKE, me.tid, LS_WAKE_TIMEOUT);
    return true;
}

static void change_status(struct ls_actor me, _Atomic uint32_t *word, uint32_t tid,
                          enum ls_status status, enum ls_wake reason) {
    uint32_t old = atomic_load_explicit(word, memory_order_relaxed);
    uint64_t stamp;
    do {
        if ((old & LS_STATUS_MASK) >= status)
            return; /* An early wake-up must never overwrite the end of the wait. */
        stamp = STAMP();
    } while (!atomic_compare_exchange_weak_explicit(word, &old, status, memory_order_release,
                                                    memory_order_relaxed));
    if ((old & LS_STATUS_MASK) == S_PARKED) {
        TRACE_AT(stamp, me, WAKE, tid, reason);
        ls_wake_on(me, word);
    }
}

void ls_notify(struct ls_actor me, _Atomic uint32_t *word, uint32_t tid, enum ls_status status) {
    change_status(me, word, tid, status, status == S_READY ? LS_WAKE_TURN : LS_WAKE_SERVED);
}

void ls_wake_early(struct ls_actor me, _Atomic uint32_t *word, uint32_t tid) {
    change_status(me, word, tid, S_SPINNING, LS_WAKE_EARLY);
}

void ls_wait_until(const struct ls_lock *lock, struct ls_actor me, uint64_t deadline_ns) {
    _Atomic uint32_t nobody_notifies = S_WAITING;
    uint64_t spins = 0;
    for (uint64_t now; (now = ls_now_ns()) < deadline_ns;) {
        if (LS_SIMULATED)
            ls_sim_await(deadline_ns);
        if (deadline_ns - now > 2 * SHORTEST_SLEEP_NS)
            ls_wait(lock, lock->settings.parker, me, &nobody_notifies, &spins,
                    deadline_ns - now - SHORTEST_SLEEP_NS);
        else
            ls_spin(lock, me, &spins);
    }
}
