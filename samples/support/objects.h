/* What the first course's samples share: a name in the trace for something that is no lock. */
#ifndef LOCKSCOPE_SAMPLE_OBJECTS_H
#define LOCKSCOPE_SAMPLE_OBJECTS_H

#include "../../native-tracer/locks/support/waiting.h"
#include "sample.h"

/* Such a function's return address is the line of the sample that calls it. */
#define RECORDED_CALL static __attribute__((noinline, unused))
#define CALL_SITE ((uintptr_t)__builtin_return_address(0))

static inline uint32_t object_define(const void *address, const char *kind, const char *name,
                                     const char *settings) {
#ifdef LS_TRACE
    return ls_trace_define_lock(address, kind, name, settings, NULL);
#else
    (void)address, (void)kind, (void)name, (void)settings;
    return LS_NONE;
#endif
}

/* The calling thread, at work on that object. */
static inline struct ls_actor object_actor(uint32_t id) {
    return ls_actor(&(struct ls_lock){.id = id});
}

/* For a lock of the sample's own, so that its code holds no trace points. `seq` counts sections. */
static inline void object_note(uint32_t id, enum ls_kind kind, uint8_t flags, uint32_t seq) {
    struct ls_actor me = object_actor(id);
    (void)kind; /* Without LS_TRACE. */
    LS_EVENT(0, me, (uint8_t)kind, flags, me.tid, seq, 0, 0);
}

/* Works until all threads have woken from their start, so that a lesson begins with nobody asleep.
 */
static inline void sample_settle(void) {
    sample_work_for(5000);
}

/* In place of t0, t1 and so on. */
static inline void sample_name_thread(const char *name) {
#ifdef LS_TRACE
    ls_trace_name_thread(name, -1);
#else
    (void)name;
#endif
}

#endif
