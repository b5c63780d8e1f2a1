/* A condition variable on a futex, for a lock whose unlock releases at once. It has the semantics
 * of pthread's, and runs on the simulated machine too. */
#ifndef LOCKSCOPE_SAMPLE_CONDITION_H
#define LOCKSCOPE_SAMPLE_CONDITION_H

#include "objects.h"

#include <limits.h>

struct condition {
    _Atomic uint32_t signals;
    uint32_t id;
};

static inline void condition_define(struct condition *condition, const char *name) {
    condition->id = object_define(condition, "condvar", name, "");
}

RECORDED_CALL void cond_wait(struct condition *condition, struct ls_lock *lock) {
    struct ls_actor me = object_actor(condition->id);
    struct ls_call call = {.site = __builtin_return_address(0), .flags = LS_FLAG_CONDITION};
    /* Read under the lock, so that any later signal changes it, and the futex does not sleep. */
    uint32_t seen = atomic_load_explicit(&condition->signals, memory_order_relaxed);
    /* Both events come before the unlock, after which another thread may signal. */
    TRACE_RELEASE(ls_actor(lock), lock, call);
    TRACE(me, WAIT, me.tid, lock->id, CALL_SITE);
    lock->algorithm->unlock(lock, ls_muted(call, LS_EV_RELEASE));
    ls_futex_wait(&condition->signals, seen, 0);
    TRACE(me, WAIT_END, me.tid, LS_OUTCOME_WOKEN);
    lock->algorithm->lock(lock, call);
}

static inline void condition_wake(struct condition *condition, enum ls_wakes whom, uintptr_t site) {
    struct ls_actor me = object_actor(condition->id);
    TRACE(me, SIGNAL, me.tid, whom, site);
    atomic_fetch_add_explicit(&condition->signals, 1, memory_order_relaxed);
    ls_raw_syscall(SYS_futex, (long)&condition->signals, FUTEX_WAKE_PRIVATE,
                   whom == LS_WAKES_ALL ? INT_MAX : 1, 0);
}

RECORDED_CALL void cond_signal(struct condition *condition) {
    condition_wake(condition, LS_WAKES_ONE, CALL_SITE);
}

RECORDED_CALL void cond_broadcast(struct condition *condition) {
    condition_wake(condition, LS_WAKES_ALL, CALL_SITE);
}

#endif
