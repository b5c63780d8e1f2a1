/* A shared variable whose accesses are events, so that the stage can show its value. A load and a
 * store are one instruction each, as those of a plain variable are. */
#ifndef LOCKSCOPE_SAMPLE_VARIABLE_H
#define LOCKSCOPE_SAMPLE_VARIABLE_H

#include "objects.h"

struct variable {
    _Atomic uint32_t value;
    uint32_t id;
};

/* It begins as 0. `settings` has value=0, and may add capacity=N or futex=1. */
static inline void variable_define(struct variable *variable, const char *name,
                                   const char *settings) {
    variable->id = object_define(variable, "variable", name, settings);
}

RECORDED_CALL uint32_t load(struct variable *variable) {
    struct ls_actor me = object_actor(variable->id);
    uint32_t value = atomic_load_explicit(&variable->value, memory_order_relaxed);
    TRACE(me, LOAD, me.tid, value, CALL_SITE);
    return value;
}

RECORDED_CALL void store(struct variable *variable, uint32_t value) {
    struct ls_actor me = object_actor(variable->id);
    TRACE(me, STORE, me.tid, value, CALL_SITE);
    atomic_store_explicit(&variable->value, value, memory_order_relaxed);
}

/* Returns what was there. */
RECORDED_CALL uint32_t swap(struct variable *variable, uint32_t value) {
    struct ls_actor me = object_actor(variable->id);
    uint32_t old = atomic_exchange_explicit(&variable->value, value, memory_order_acq_rel);
    TRACE(me, SWAP, me.tid, value, CALL_SITE);
    return old;
}

RECORDED_CALL bool compare_and_swap(struct variable *variable, uint32_t from, uint32_t to) {
    struct ls_actor me = object_actor(variable->id);
    bool swapped = atomic_compare_exchange_strong_explicit(
        &variable->value, &from, to, memory_order_acq_rel, memory_order_relaxed);
    if (swapped)
        TRACE(me, SWAP, me.tid, to, CALL_SITE);
    else
        TRACE(me, SWAP_REFUSED, me.tid, from, CALL_SITE);
    return swapped;
}

RECORDED_CALL void futex_wait(struct variable *variable, uint32_t expected) {
    struct ls_actor me = object_actor(variable->id);
    TRACE(me, SLEEP_CALL, me.tid, expected, CALL_SITE);
    ls_futex_wait(&variable->value, expected, 0);
}

RECORDED_CALL void futex_wake(struct variable *variable) {
    struct ls_actor me = object_actor(variable->id);
    TRACE(me, WAKE_CALL, me.tid, LS_NONE, CALL_SITE);
    ls_futex_wake(&variable->value);
}

#endif
