/* Mutexee, after Falsafi, Guerraoui, Picorel and Trigonakis. It is a futex mutex that avoids the
 * kernel, because a sleep and a wake-up take longer than most sections do:
 *
 * 1. A waiter spins for a while before it sleeps.
 * 2. An unlock that finds sleepers lingers. If a running thread takes the lock meanwhile, nobody is
 *    woken: that thread's own unlock inherits the duty.
 *
 * The price is fairness. A sleeper stays asleep for as long as running threads keep the lock busy.
 */
#include "support/visits.h"
#include "support/word.h"

/* Beside LOCKED: there may be sleepers. */
#define SLEEPERS 2U

struct mutexee_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint32_t word;
};

static bool is_locked(struct mutexee_lock *lock) {
    return atomic_load_explicit(&lock->word, memory_order_relaxed) & LOCKED;
}

/* Acquire, to pair with the release in unlock. */
static bool take(struct mutexee_lock *lock, uint32_t bits) {
    return !(atomic_fetch_or_explicit(&lock->word, bits, memory_order_acquire) & LOCKED);
}

/* By the clock too, because among many spinners each look at the word takes long. */
static bool spin_for_lock(struct mutexee_lock *lock, struct ls_actor me) {
    const struct ls_settings *settings = &lock->base.settings;
    uint64_t until_ns = ls_now_ns() + settings->spin_ns;
    for (uint64_t spins = 0; spins < settings->park_after && ls_now_ns() < until_ns;) {
        if (LS_SIMULATED)
            ls_sim_await(until_ns);
        ls_spin(&lock->base, me, &spins);
        if (!is_locked(lock) && take(lock, LOCKED))
            return true;
    }
    return false;
}

static void sleep_for_lock(struct mutexee_lock *lock, struct ls_actor me) {
    /* Whoever has slept cannot know whether others still do, and so sets the bit again. */
    for (bool has_slept = false; !take(lock, LOCKED | SLEEPERS); has_slept = true) {
        ls_swap_attend(&lock->base, has_slept);
        TRACE(me, PARK, me.tid);
        ls_sleep_on(me, &lock->word, LOCKED | SLEEPERS, ls_swap_nap_ns());
        TRACE(me, WAKE, me.tid);
    }
}

static void mutexee_lock(struct ls_lock *base, struct ls_call call) {
    struct mutexee_lock *lock = (struct mutexee_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    bool waits = !take(lock, LOCKED);
    if (waits && !spin_for_lock(lock, me))
        sleep_for_lock(lock, me);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waits));
}

static bool mutexee_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (!take((struct mutexee_lock *)base, LOCKED)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

static void unlock_with_sleepers(struct mutexee_lock *lock, struct ls_actor me) {
    /* It looks at the word after letting go, when the last user may be destroying the lock. */
    unsigned visit = ls_begin_visit(ls_self(), &lock->base);
    TRACE(me, LINGER, me.tid);
    atomic_fetch_and_explicit(&lock->word, ~(uint32_t)LOCKED, memory_order_release);
    for (uint64_t spins = 0; spins < lock->base.settings.linger && !is_locked(lock);)
        ls_spin(&lock->base, me, &spins);

    uint32_t untaken = SLEEPERS;
    bool wakes = atomic_compare_exchange_strong_explicit(
        &lock->word, &untaken, UNLOCKED, memory_order_relaxed, memory_order_relaxed);
    TRACE(me, LINGER_END, me.tid, wakes ? LS_LINGER_WAKES : LS_LINGER_TAKEN);
    if (wakes)
        ls_wake_on(me, &lock->word);
    ls_end_visit(ls_self(), &lock->base, visit);
}

static void mutexee_unlock(struct ls_lock *base, struct ls_call call) {
    struct mutexee_lock *lock = (struct mutexee_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    uint32_t alone = LOCKED;
    if (!atomic_compare_exchange_strong_explicit(&lock->word, &alone, UNLOCKED,
                                                 memory_order_release, memory_order_relaxed))
        unlock_with_sleepers(lock, me);
}

const struct ls_algorithm ls_mutexee_algorithm = {
    .name = "mutexee",
    .summary =
        "a futex mutex that spins first, and whose unlock waits a moment before it wakes anyone",
    .family = "simple",
    .mechanisms = "lingering",
    .blocks = true,
    .settings = "spinNs parkAfter linger spinLimit",
    .size = sizeof(struct mutexee_lock),
    .finish = ls_await_visitors,
    .lock = mutexee_lock,
    .trylock = mutexee_trylock,
    .unlock = mutexee_unlock,
    .bytes = {.lock = LS_BYTES(4, struct mutexee_lock, word, word)},
};
