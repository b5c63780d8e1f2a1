/* What pthread locks can do and the library's cannot: time out, and let readers share any lock.
 *
 * A waiter cannot leave a queue, so a timed call keeps trying instead. It would never get a lock
 * whose queue stays full, so once it is overdue, newcomers stay out of the queue until it is done.
 *
 * Where the lock has no readers, it orders only the writers, and `phase` keeps the two sides apart
 * as glibc does: writers join while no reader is there or waits, and readers enter once those
 * writers are through.
 */
#include "../locks/support/waiting.h"
#include "shadow.h"

#define ONE_READER ((uint64_t)1)
#define ONE_WRITER ((uint64_t)1 << 32)
#define READERS (ONE_WRITER - 1)

#define OVERDUE_NS (1000 * LS_NS_PER_US)
#define SPIN_NS (50 * LS_NS_PER_US)
#define LONGEST_NAP_NS (2000 * LS_NS_PER_US)

/* A wait that nobody will end with a wake-up: it spins at first, and then takes ever longer naps.
 */
struct patience {
    uint64_t since_ns, spins;
};

/* Returns how long the wait has lasted. */
static uint64_t bide(const struct shadow *shadow, struct patience *patience) {
    uint64_t now_ns = ls_now_ns();
    if (!patience->since_ns)
        patience->since_ns = now_ns;
    uint64_t waited_ns = now_ns - patience->since_ns;
    _Atomic uint32_t never = 0;
    if (waited_ns < SPIN_NS)
        ls_spin(shadow->lock, ls_actor(shadow->lock), &patience->spins);
    else
        ls_futex_wait(&never, 0, waited_ns / 8 < LONGEST_NAP_NS ? waited_ns / 8 : LONGEST_NAP_NS);
    return waited_ns;
}

static bool reads(struct ls_call call) {
    return call.flags & LS_FLAG_READ;
}

/* Writes the request in the lock's stead, unless that has been done. */
static void begin_waiting_outside(const struct shadow *shadow, struct ls_call *call) {
    TRACE_REQUEST(ls_actor(shadow->lock), *call);
    *call = ls_flagged(ls_muted(*call, LS_EV_REQUEST), LS_FLAG_CONTENDED);
}

static bool join_writers(struct shadow *shadow) {
    uint64_t phase = shadow->phase;
    while (!(phase & READERS))
        if (atomic_compare_exchange_weak(&shadow->phase, &phase, phase + ONE_WRITER))
            return true;
    return false;
}

static bool readers_must_yield(const struct shadow *shadow) {
    return shadow->prefers_writers && shadow->writers_outside > 0;
}

static bool try_counted_read(struct shadow *shadow, struct ls_call call) {
    uint64_t phase = shadow->phase;
    while (phase < ONE_WRITER && !readers_must_yield(shadow)) {
        if (atomic_compare_exchange_weak(&shadow->phase, &phase, phase + ONE_READER)) {
            TRACE_ACQUIRE(ls_actor(shadow->lock), shadow->lock, call, LS_FLAG_TRY);
            return true;
        }
    }
    return false;
}

static void counted_read(struct shadow *shadow, struct ls_call call) {
    struct patience patience = {0};
    TRACE_REQUEST(ls_actor(shadow->lock), call);
    while (readers_must_yield(shadow))
        bide(shadow, &patience);
    for (shadow->phase += ONE_READER; shadow->phase >= ONE_WRITER;)
        bide(shadow, &patience);
    TRACE_ACQUIRE(ls_actor(shadow->lock), shadow->lock, call, ls_contended_if(patience.since_ns));
}

static void await_readers(struct shadow *shadow, struct ls_call *call) {
    begin_waiting_outside(shadow, call);
    shadow->writers_outside++;
    for (struct patience patience = {0}; !join_writers(shadow);)
        bide(shadow, &patience);
    shadow->writers_outside--;
}

static bool try_once(struct shadow *shadow, struct ls_call call) {
    struct ls_lock *lock = shadow->lock;
    call = ls_muted(call, LS_EV_TRY_FAIL);
    if (shadow->inherited)
        return false;
    if (reads(call))
        return shadow->counts_readers ? try_counted_read(shadow, call)
                                      : lock->algorithm->read_trylock(lock, call);
    if (shadow->counts_readers && !join_writers(shadow))
        return false;
    /* pthread's trylock fails only on a lock that is held, so it waits a ban or a slice out. */
    for (struct patience patience = {0}; !lock->algorithm->trylock(lock, call);) {
        if (!lock->algorithm->refuses_when_free ||
            __atomic_load_n(shadow->owner, __ATOMIC_RELAXED) != 0) {
            if (shadow->counts_readers)
                shadow->phase -= ONE_WRITER;
            return false;
        }
        bide(shadow, &patience);
    }
    return true;
}

int ls_try_to_take(struct shadow *shadow, struct ls_call call) {
    if (try_once(shadow, call))
        return 0;
    TRACE_TRY_FAIL(ls_actor(shadow->lock), call);
    return EBUSY;
}

static bool has_passed(struct deadline deadline) {
    struct timespec now;
    clock_gettime(deadline.clock, &now);
    return now.tv_sec != deadline.time->tv_sec ? now.tv_sec > deadline.time->tv_sec
                                               : now.tv_nsec >= deadline.time->tv_nsec;
}

static int take_in_time(struct shadow *shadow, struct ls_call call, struct deadline deadline) {
    if (try_once(shadow, call))
        return 0;
    call = ls_flagged(call, LS_FLAG_TRY);
    begin_waiting_outside(shadow, &call);
    int result = is_valid(deadline) ? ETIMEDOUT : EINVAL;
    bool overdue = false;
    for (struct patience patience = {0}; result == ETIMEDOUT && !has_passed(deadline);) {
        if (bide(shadow, &patience) > OVERDUE_NS && !overdue) {
            overdue = true;
            shadow->overdue++;
        }
        if (try_once(shadow, call))
            result = 0;
    }
    if (overdue) {
        shadow->overdue--;
        shadow->overdue_ended++;
    }
    struct ls_actor me = ls_actor(shadow->lock);
    if (result != 0)
        LS_EVENT(0, me, LS_EV_ABANDON, call.flags & LS_FLAG_READ, me.tid, LS_NONE, LS_NONE, 0);
    return result;
}

/* It lets one overdue call go first, so that a stream of those cannot starve it in turn. */
static void stay_out(struct shadow *shadow, struct ls_call *call) {
    begin_waiting_outside(shadow, call);
    uint32_t ended = shadow->overdue_ended;
    for (struct patience patience = {0};
         shadow->inherited || (shadow->overdue > 0 && shadow->overdue_ended == ended);)
        bide(shadow, &patience);
}

int ls_take(struct shadow *shadow, struct ls_call call, struct deadline deadline) {
    if (deadline.time)
        return take_in_time(shadow, call, deadline);
    /* Readers are never held back for a timed writer, which may be waiting for one of them. */
    if (shadow->inherited || (shadow->overdue > 0 && !reads(call)))
        stay_out(shadow, &call);

    struct ls_lock *lock = shadow->lock;
    if (!reads(call)) {
        if (shadow->counts_readers && !join_writers(shadow))
            await_readers(shadow, &call);
        lock->algorithm->lock(lock, call);
    } else if (shadow->counts_readers) {
        counted_read(shadow, call);
    } else {
        lock->algorithm->read_lock(lock, call);
    }
    return 0;
}

void ls_give_back(struct shadow *shadow, struct ls_call call) {
    struct ls_lock *lock = shadow->lock;
    if (shadow->inherited) {
        shadow->inherited = false;
    } else if (!shadow->counts_readers) {
        (reads(call) ? lock->algorithm->read_unlock : lock->algorithm->unlock)(lock, call);
    } else if (reads(call)) {
        TRACE_RELEASE(ls_actor(lock), lock, call);
        shadow->phase -= ONE_READER;
    } else {
        /* Readers must wait for the unlock, but after it the next writer may destroy the rwlock. */
        shadow->leaving++;
        lock->algorithm->unlock(lock, call);
        shadow->phase -= ONE_WRITER;
        shadow->leaving--;
    }
}
