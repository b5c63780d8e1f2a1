/* A NUMA-aware readers-writer lock, after Calciu et al.: C-RW-WP, which prefers writers. Each
 * socket counts its own readers, so their writes to the count never cross to another socket.
 * Writers take a cohort lock, and then wait for the counts to drain. A reader that finds that lock
 * taken steps back until it is free.
 */
#include "cohort.h"

/* A reader that has spun for so long holds new writers back, or they could starve it. */
#define PATIENCE 1024

struct cohort_rw_lock {
    struct cohort_lock writers;
    LS_OWN_LINE _Atomic uint32_t impatient;
    struct {
        LS_OWN_LINE _Atomic uint32_t count;
    } readers[LS_COHORTS];
};

/* Sequentially consistent, with the fence in has_no_readers: either the reader sees the writer's
 * ticket, or the writer sees the reader's count. */
static bool has_writer(struct cohort_rw_lock *lock) {
    uint32_t serving = atomic_load_explicit(&lock->writers.global.serving, memory_order_seq_cst);
    return atomic_load_explicit(&lock->writers.global.next, memory_order_seq_cst) != serving;
}

/* The sum, because a reader that has migrated leaves through another count than it came by. */
static bool has_no_readers(struct cohort_lock *writers) {
    struct cohort_rw_lock *lock = (struct cohort_rw_lock *)writers;
    uint32_t sum = 0;
    atomic_thread_fence(memory_order_seq_cst);
    for (int socket = 0; socket < LS_COHORTS; socket++)
        sum += atomic_load_explicit(&lock->readers[socket].count, memory_order_acquire);
    return sum == 0;
}

static bool try_to_read(struct cohort_rw_lock *lock, struct ls_actor me) {
    uint32_t socket = cohort_number(me);
    atomic_fetch_add_explicit(&lock->readers[socket].count, 1, memory_order_seq_cst);
    TRACE(me, COUNT_IN, me.tid, socket);
    if (!has_writer(lock))
        return true;
    TRACE(me, COUNT_OUT, me.tid, socket);
    atomic_fetch_sub_explicit(&lock->readers[socket].count, 1, memory_order_relaxed);
    return false;
}

static void read_lock(struct ls_lock *base, struct ls_call call) {
    struct cohort_rw_lock *lock = (struct cohort_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    call = ls_flagged(call, LS_FLAG_READ);
    TRACE_REQUEST(me, call);

    bool waited = false, is_impatient = false;
    for (uint64_t spins = 0; !try_to_read(lock, me); waited = true) {
        for (; has_writer(lock); ls_spin(base, me, &spins)) {
            if (spins < PATIENCE || is_impatient)
                continue;
            is_impatient = true;
            TRACE(me, IMPATIENT, me.tid);
            atomic_fetch_add_explicit(&lock->impatient, 1, memory_order_relaxed);
        }
    }
    TRACE_ACQUIRE(me, NULL, call, ls_contended_if(waited));
    if (is_impatient)
        atomic_fetch_sub_explicit(&lock->impatient, 1, memory_order_relaxed);
}

static bool read_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    call = ls_flagged(call, LS_FLAG_READ);
    if (!try_to_read((struct cohort_rw_lock *)base, me)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, NULL, call, LS_FLAG_TRY);
    return true;
}

static void read_unlock(struct ls_lock *base, struct ls_call call) {
    struct cohort_rw_lock *lock = (struct cohort_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, NULL, ls_flagged(call, LS_FLAG_READ));
    atomic_fetch_sub_explicit(&lock->readers[cohort_number(me)].count, 1, memory_order_release);
}

static void write_lock(struct ls_lock *base, struct ls_call call) {
    struct cohort_rw_lock *lock = (struct cohort_rw_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    uint64_t spins = 0;
    while (atomic_load_explicit(&lock->impatient, memory_order_relaxed) > 0)
        ls_spin(base, me, &spins);
    bool waited = ls_cohort_enter(&lock->writers, me);
    /* A neighbour that has passed the global lock on has let no reader in. */
    if (lock->writers.cohorts[lock->writers.owner].turns == 1)
        while (!has_no_readers(&lock->writers))
            ls_spin(base, me, &spins);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(waited || spins > 0));
}

static bool write_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (!ls_cohort_try((struct cohort_lock *)base, me, has_no_readers)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

const struct ls_algorithm ls_cohort_rw_algorithm = {
    .name = "cohort-rw",
    .summary = "a reader count for each socket, and a cohort lock for the writers",
    .family = "readers-writers",
    .mechanisms = "hierarchy counts",
    .settings = "batchLimit spinLimit",
    .size = sizeof(struct cohort_rw_lock),
    .refuses_when_free = true,
    .lock = write_lock,
    .trylock = write_trylock,
    .unlock = ls_cohort_unlock,
    .read_lock = read_lock,
    .read_trylock = read_trylock,
    .read_unlock = read_unlock,
    .bytes = {.lock = LS_BYTES(1152, struct cohort_rw_lock, writers.global, readers)},
};
