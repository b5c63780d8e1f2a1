/* Shows a lock of your own in Lockscope. samples/annotated.c is a whole example.
 *
 * There is nothing to link (before glibc 2.34, add -ldl). Under `lockscope record` each call
 * writes an event, and otherwise it does nothing. Define LOCKSCOPE_DISABLE to compile them out.
 *
 * A lock is known by its address. A thread is known by its tid, from lockscope_thread().
 */
#ifndef LOCKSCOPE_ANNOTATE_H
#define LOCKSCOPE_ANNOTATE_H

#include "schema.h"
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The calling thread. */
#define LOCKSCOPE_SELF 0U
#define LOCKSCOPE_NOBODY UINT32_MAX

/* The entry points of the tracer. Use the functions further down. */
struct lockscope_calls_v1 {
    uint32_t (*thread)(void);
    void (*yield)(void);
    void (*define)(const void *lock, const char *name);
    void (*event)(const void *lock, unsigned kind, unsigned flags, uint32_t thread, uint32_t a,
                  uint32_t b);
};

#define LOCKSCOPE_INLINE static inline __attribute__((always_inline, unused))

#if defined(LOCKSCOPE_DISABLE)
#define LOCKSCOPE_FIND(name) NULL
#else
/* A null handle is RTLD_DEFAULT, which needs _GNU_SOURCE. */
#define LOCKSCOPE_FIND(name) dlsym(NULL, #name)
#endif

static inline const struct lockscope_calls_v1 *lockscope_calls(void) {
#if defined(LS_TRACE) /* Lockscope's samples have the tracer linked in. */
    extern const struct lockscope_calls_v1 lockscope_tracer_v1;
    return &lockscope_tracer_v1;
#elif defined(LOCKSCOPE_DISABLE)
    return NULL;
#else
    static const void *calls = &calls; /* Until it has been looked for. */
    const void *found = __atomic_load_n(&calls, __ATOMIC_RELAXED);
    if (found == &calls) {
        found = LOCKSCOPE_FIND(lockscope_tracer_v1);
        __atomic_store_n(&calls, found, __ATOMIC_RELAXED);
    }
    return (const struct lockscope_calls_v1 *)found;
#endif
}

/* Any event of docs/locktrace-format.md. `a` and `b` are LOCKSCOPE_NOBODY where they are not set.
 * The tracer itself fills in sites and sequence numbers. */
LOCKSCOPE_INLINE void lockscope_event(const void *lock, enum ls_kind kind, unsigned flags,
                                      uint32_t thread, uint32_t a, uint32_t b) {
    const struct lockscope_calls_v1 *calls = lockscope_calls();
    if (calls)
        calls->event(lock, kind, flags, thread, a, b);
}

/* The calling thread's tid, or LOCKSCOPE_SELF when nothing records. */
LOCKSCOPE_INLINE uint32_t lockscope_thread(void) {
    const struct lockscope_calls_v1 *calls = lockscope_calls();
    return calls ? calls->thread() : LOCKSCOPE_SELF;
}

/* sched_yield(), marked so that it is not taken for a preemption. */
LOCKSCOPE_INLINE void lockscope_yield(void) {
    const struct lockscope_calls_v1 *calls = lockscope_calls();
    if (calls)
        calls->yield();
    else
        sched_yield();
}

/* A new lock is at this address. `name` may be NULL. */
LOCKSCOPE_INLINE void lockscope_define(const void *lock, const char *name) {
    const struct lockscope_calls_v1 *calls = lockscope_calls();
    if (calls)
        calls->define(lock, name);
}

/* Names an initialised pthread mutex, whose events are recorded anyway. */
LOCKSCOPE_INLINE void lockscope_name_mutex(pthread_mutex_t *mutex, const char *name) {
    union {
        void *found;
        void (*call)(pthread_mutex_t *, const char *);
    } entry = {LOCKSCOPE_FIND(lockscope_name_mutex_v1)};
    if (entry.found)
        entry.call(mutex, name);
}

#define LOCKSCOPE_PLAIN_EVENT(lock, kind, flags, thread)                                           \
    lockscope_event(lock, kind, flags, thread, LOCKSCOPE_NOBODY, LOCKSCOPE_NOBODY)

LOCKSCOPE_INLINE void lockscope_destroy(const void *lock) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_DESTROY, 0, LOCKSCOPE_SELF);
}

/* Before waiting. `flags` is 0 or LS_FLAG_READ. */
LOCKSCOPE_INLINE void lockscope_request(const void *lock, unsigned flags) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_REQUEST, flags, LOCKSCOPE_SELF);
}

/* Once the lock is held. A combiner passes the thread whose section it runs. `flags` may have
 * LS_FLAG_READ, LS_FLAG_CONTENDED and LS_FLAG_TRY. */
LOCKSCOPE_INLINE void lockscope_acquire(const void *lock, uint32_t thread, unsigned flags) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_ACQUIRE, flags, thread);
}

/* While the lock is still held. `flags` is 0 or LS_FLAG_READ. */
LOCKSCOPE_INLINE void lockscope_release(const void *lock, uint32_t thread, unsigned flags) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_RELEASE, flags, thread);
}

/* The caller has queued behind `after`, which is LOCKSCOPE_NOBODY in an empty queue. */
LOCKSCOPE_INLINE void lockscope_enqueue(const void *lock, uint32_t after) {
    lockscope_event(lock, LS_EV_ENQUEUE, 0, LOCKSCOPE_SELF, after, LOCKSCOPE_NOBODY);
}

/* The caller makes `thread` the head of the queue. */
LOCKSCOPE_INLINE void lockscope_head(const void *lock, uint32_t thread) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_HEAD, 0, thread);
}

/* The caller has reset the tail, which was `thread`. */
LOCKSCOPE_INLINE void lockscope_queue_empty(const void *lock, uint32_t thread) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_QUEUE_EMPTY, 0, thread);
}

LOCKSCOPE_INLINE void lockscope_batch_begin(const void *lock) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_BATCH_BEGIN, 0, LOCKSCOPE_SELF);
}

/* `count` is the number of other threads' sections that the caller ran. */
LOCKSCOPE_INLINE void lockscope_batch_end(const void *lock, uint32_t count) {
    lockscope_event(lock, LS_EV_BATCH_END, 0, LOCKSCOPE_SELF, count, LOCKSCOPE_NOBODY);
}

/* The caller is about to tell `thread` that its section has run. */
LOCKSCOPE_INLINE void lockscope_served(const void *lock, uint32_t thread) {
    LOCKSCOPE_PLAIN_EVENT(lock, LS_EV_SERVED, 0, thread);
}

/* The executing thread is about to move onto one of `owner`'s stacks. */
LOCKSCOPE_INLINE void lockscope_stack_switch(const void *lock, uint32_t owner,
                                             enum ls_stack stack) {
    lockscope_event(lock, LS_EV_STACK_SWITCH, 0, LOCKSCOPE_SELF,
                    owner == LOCKSCOPE_SELF ? lockscope_thread() : owner, stack);
}

#ifdef __cplusplus
}
#endif
#endif
