/* How a waiter passes its time: it spins, yields or parks. */
#ifndef LOCKSCOPE_SUPPORT_WAITING_H
#define LOCKSCOPE_SUPPORT_WAITING_H

#include "paravirt.h"
#include "system.h"
#include "tracing.h"

#define LS_SPINS_UNATTENDED 32
#define LS_SPINS_OF_A_LONG_WAIT 2048

static inline void ls_yield_cpu(struct ls_actor me) {
#ifdef LS_TRACE
    if (ls_paravirt)
        ls_paravirt->relax(me);
    else
        ls_trace_yield(me.writer);
#else
    (void)me;
    ls_raw_syscall(SYS_sched_yield, 0, 0, 0, 0);
#endif
}

/* One turn of a busy loop. With more threads than CPUs the awaited thread may need this very CPU,
 * so the loop yields now and then. */
static inline void ls_spin(const struct ls_lock *lock, struct ls_actor me, uint64_t *spins) {
    if (LS_SIMULATED) {
        ls_sim_spin(&lock->settings, spins);
        return;
    }
    uint32_t limit = lock->settings.spin_limit;
    if (LS_REPLACES && *spins % LS_SPINS_UNATTENDED == LS_SPINS_UNATTENDED - 1)
        ls_swap_attend(lock, *spins >= LS_SPINS_OF_A_LONG_WAIT);
    if (++*spins % (limit ? limit : UINT64_MAX) == 0)
        ls_yield_cpu(me);
    else
        ls_pause();
}

/* The same with exponential backoff: each turn pauses twice as long as the last, up to `backoff`
 * pauses. From there on each turn yields, unless `spinLimit` forbids that. */
static inline void ls_back_off(const struct ls_lock *lock, struct ls_actor me, uint64_t *spins) {
    uint64_t most = lock->settings.backoff;
    bool is_at_most = *spins >= 32 || UINT64_C(1) << *spins > most;
    uint64_t pauses = is_at_most ? most : UINT64_C(1) << *spins;
    if (is_at_most && most > 1 && lock->settings.spin_limit > 0) {
        ++*spins;
        ls_yield_cpu(me);
        return;
    }
    if (LS_SIMULATED)
        ls_sim_back_off(pauses - 1);
    while (!LS_SIMULATED && --pauses > 0)
        ls_pause();
    ls_spin(lock, me, spins);
}

/* The states of a word on which one thread waits. */
enum ls_status {
    S_WAITING,  /* It spins, and may park. */
    S_PARKED,   /* It sleeps. */
    S_SPINNING, /* Its wait is nearly over, so it must not park. */
    /* These end the wait. */
    S_READY,    /* It is the head of the queue. */
    S_SERVED,   /* A combiner has run its section. */
    S_RELEASED, /* The section on whose behalf it waited has ended. */
};

/* The bits above count timeouts, so that a waker can tell one sleep from the next. */
#define LS_STATUS_MASK 0xffU

/* Acquire: what the notifier did before is visible afterwards. */
static inline enum ls_status ls_status(_Atomic uint32_t *word) {
    return (enum ls_status)(atomic_load_explicit(word, memory_order_acquire) & LS_STATUS_MASK);
}

/* Sleeps until the word changes, or `timeout_ns` has passed if that is not 0. Returns false at once
 * unless the word was S_WAITING. */
bool ls_park(const struct ls_lock *lock, struct ls_actor me, _Atomic uint32_t *word,
             uint64_t timeout_ns);

/* Ends the wait of thread `tid`, and wakes it if it is parked. The word may be gone afterwards. */
void ls_notify(struct ls_actor me, _Atomic uint32_t *word, uint32_t tid, enum ls_status status);

/* Makes thread `tid` spin from now on, so that its wake-up is over when its wait ends. */
void ls_wake_early(struct ls_actor me, _Atomic uint32_t *word, uint32_t tid);

/* The futex calls, or the emulated hypervisor's in their place. */
void ls_sleep_on(struct ls_actor me, _Atomic uint32_t *word, uint32_t expected,
                 uint64_t timeout_ns);
void ls_wake_on(struct ls_actor me, _Atomic uint32_t *word);

/* Whether another thread wants the caller's CPU. */
bool ls_cpu_is_short(struct ls_actor me);

/* The parker of a lock whose paper parks a waiter only if that frees a CPU for someone. */
static inline enum ls_parker ls_sparing_parker(const struct ls_settings *settings) {
    return settings->park_always ? LS_PARKER_SPIN_THEN_BLOCK : LS_PARKER_WHEN_CPU_IS_SHORT;
}

static inline bool ls_should_park(const struct ls_lock *lock, enum ls_parker parker,
                                  struct ls_actor me, _Atomic uint32_t *word, uint64_t spins) {
    if (parker == LS_PARKER_SPIN || parker == LS_PARKER_BLOCK)
        return parker == LS_PARKER_BLOCK;
    if (spins < lock->settings.park_after)
        return false;
    if (parker == LS_PARKER_SPIN_THEN_BLOCK || lock->settings.park_after == 0)
        return true;
    /* On a real machine, asking costs system calls. So the waiter spins as long again in between.
     */
    bool asks = LS_SIMULATED || spins % lock->settings.park_after == 0;
    return asks && ls_status(word) == S_WAITING && ls_cpu_is_short(me);
}

/* One turn of a waiter's loop under `parker`. */
static inline void ls_wait(const struct ls_lock *lock, enum ls_parker parker, struct ls_actor me,
                           _Atomic uint32_t *word, uint64_t *spins, uint64_t timeout_ns) {
    if (!ls_should_park(lock, parker, me, word, *spins) || !ls_park(lock, me, word, timeout_ns))
        ls_spin(lock, me, spins);
}

/* Waits until the word ends the wait, and returns how. */
static inline enum ls_status ls_await(const struct ls_lock *lock, enum ls_parker parker,
                                      struct ls_actor me, _Atomic uint32_t *word) {
    enum ls_status status;
    for (uint64_t spins = 0; (status = ls_status(word)) < S_READY;)
        ls_wait(lock, parker, me, word, &spins, 0);
    return status;
}

/* ls_notify, or a plain store where nobody parks. */
static inline void ls_tell(enum ls_parker parker, struct ls_actor me, _Atomic uint32_t *word,
                           uint32_t tid, enum ls_status status) {
    if (parker == LS_PARKER_SPIN)
        atomic_store_explicit(word, status, memory_order_release);
    else
        ls_notify(me, word, tid, status);
}

/* Waits for a moment on ls_now_ns()'s clock, under the lock's own parker. */
void ls_wait_until(const struct ls_lock *lock, struct ls_actor me, uint64_t deadline_ns);

#endif
