/* The readers-writer TCLock (§3.5). Phases alternate: readers run side by side, and then the
 * writers that have queued meanwhile are combined.
 *
 * Writers are a blocking TCLock whose glock also counts the readers. Readers that find a writer,
 * and the head of the writers' queue, take turns at a blocking ShflLock, as in shfl-rw.c.
 */
#include "rw.h"
#include "tc.h"

struct tc_rw_lock {
    struct tc_lock writers;
    struct shfl_lock wlock;
};

static struct rw_gate gate_of(struct ls_lock *base) {
    struct tc_rw_lock *lock = (struct tc_rw_lock *)base;
    return (struct rw_gate){&lock->wlock, &lock->writers.glock, false};
}

static void begin_writer_phase(struct tc_lock *lock, struct ls_actor me, int socket) {
    ls_rw_wait_to_write(gate_of(&lock->base), me, (struct ls_waiter){.socket = socket});
}

static void write_unlock(struct ls_lock *base, struct ls_call call) {
    struct tc_lock *lock = (struct tc_lock *)base;
    if (tc_is_combining(lock)) {
        ls_tc_end_delegated_section(lock, call);
        return;
    }
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    rw_release_writer(&lock->glock);
}

static void read_lock(struct ls_lock *base, struct ls_call call) {
    ls_rw_read_lock(gate_of(base), ls_actor(base), call);
}

static bool read_trylock(struct ls_lock *base, struct ls_call call) {
    return ls_rw_read_trylock(gate_of(base), ls_actor(base), call);
}

static void read_unlock(struct ls_lock *base, struct ls_call call) {
    ls_rw_read_unlock(gate_of(base), ls_actor(base), call);
}

static bool tc_rw_init(struct ls_lock *base) {
    struct tc_rw_lock *lock = (struct tc_rw_lock *)base;
    ls_tc_block_init(base);
    lock->writers.take_glock = begin_writer_phase;
    lock->wlock.base.whole = base;
    lock->wlock.base.settings = base->settings;
    lock->wlock.base.settings.script = NULL;
    lock->wlock.base.settings.local_stealing = 0; /* It would read storage that may be lent out. */
    return ls_shfl_block_init(&lock->wlock.base);
}

const struct ls_algorithm ls_tc_rw_algorithm = {
    .name = "tc-rw",
    .summary = "TCLock with phases: readers together, then writers combined",
    .family = "readers-writers",
    .mechanisms = "queue combining stacks secondary parking phases",
    .blocks = true,
    .settings = TC_BLOCK_SETTINGS,
    .size = sizeof(struct tc_rw_lock),
    .init = tc_rw_init,
    .finish = ls_await_visitors,
    .lock = ls_tc_lock,
    .trylock = ls_tc_trylock,
    .unlock = write_unlock,
    .read_lock = read_lock,
    .read_trylock = read_trylock,
    .read_unlock = read_unlock,
    .bytes = {.lock = LS_BYTES(12, struct tc_lock, tail, glock) +
                      LS_BYTES(12, struct shfl_state, tail, socket),
              .waiter = LS_BYTES(32, struct tc_qnode, next, socket)},
};
