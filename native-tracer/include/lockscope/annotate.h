/* Shows a lock of your own in Lockscope. samples/annotated.c is a whole example.
 *
 * There is nothing to link (before glibc 2.34, add -ldl). Under `lockscope record` each call
 * writes an event, and otherwise it does nothing. Define LOCKSCOPE_DISABLE to compile them out.
 *
 * A lock is known by its address. A thread is known by its tid, from lockscope_thread().
 * The calls that write an event are macros, so that the event has their source line.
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

struct lockscope_calls_v2 {
    uint64_t (*now)(void);
    void (*event)(const char *file, const char *function, uint32_t line, uint64_t stamp,
                  const void *lock, unsigned kind, unsigned flags, uint32_t thread, uint32_t a,
                  uint32_t b);
};

#define LOCKSCOPE_INLINE static inline __attribute__((always_inline, unused))

#if defined(LOCKSCOPE_DISABLE)
#define LOCKSCOPE_FIND(name) NULL
#else
/* A null handle is RTLD_DEFAULT, which needs _GNU_SOURCE. */
#define LOCKSCOPE_FIND(name) dlsym(NULL, #name)
#endif

#if defined(LS_TRACE) /* Lockscope's samples have the tracer linked in. */
#define LOCKSCOPE_RETURN_CALLS(type, name)                                                         \
    extern const struct type name;                                                                 \
    return &(name)
#elif defined(LOCKSCOPE_DISABLE)
#define LOCKSCOPE_RETURN_CALLS(type, name) return NULL
#else
#define LOCKSCOPE_RETURN_CALLS(type, name)                                                         \
    static const void *calls = &calls; /* Until it has been looked for. */                         \
    const void *found = __atomic_load_n(&calls, __ATOMIC_RELAXED);                                 \
    if (found == &calls) {                                                                         \
        found = LOCKSCOPE_FIND(name);                                                              \
        __atomic_store_n(&calls, found, __ATOMIC_RELAXED);                                         \
    }                                                                                              \
    return (const struct type *)found
#endif

static inline const struct lockscope_calls_v1 *lockscope_calls(void) {
    LOCKSCOPE_RETURN_CALLS(lockscope_calls_v1, lockscope_tracer_v1);
}

static inline const struct lockscope_calls_v2 *lockscope_later_calls(void) {
    LOCKSCOPE_RETURN_CALLS(lockscope_calls_v2, lockscope_tracer_v2);
}

LOCKSCOPE_INLINE void lockscope_write(const char *file, const char *function, uint32_t line,
                                      uint64_t stamp, const void *lock, enum ls_kind kind,
                                      unsigned flags, uint32_t thread, uint32_t a, uint32_t b) {
    const struct lockscope_calls_v2 *calls = lockscope_later_calls();
    if (calls)
        calls->event(file, function, line, stamp, lock, kind, flags, thread, a, b);
    else if (lockscope_calls()) /* An older Lockscope records. */
        lockscope_calls()->event(lock, kind, flags, thread, a, b);
}

/* An event must come before the store that lets other threads see what it describes. Where that is
 * a compare-and-swap, which may fail, take a stamp before it, and write the event with that stamp
 * once it has succeeded. A stamp of 0 stands for now. */
LOCKSCOPE_INLINE uint64_t lockscope_stamp(void) {
    const struct lockscope_calls_v2 *calls = lockscope_later_calls();
    return calls ? calls->now() : 0;
}

/* Any event of docs/locktrace-format.md. `a` and `b` are LOCKSCOPE_NOBODY where they are not set.
 * The tracer itself fills in sites and sequence numbers. */
#define lockscope_event(lock, kind, flags, thread, a, b)                                           \
    lockscope_event_at(0, lock, kind, flags, thread, a, b)
#define lockscope_event_at(stamp, lock, kind, flags, thread, a, b)                                 \
    lockscope_write(__FILE__, __func__, __LINE__, stamp, lock, kind, flags, thread, a, b)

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

#define LOCKSCOPE_PLAIN_EVENT(stamp, lock, kind, flags, thread)                                    \
    lockscope_event_at(stamp, lock, kind, flags, thread, LOCKSCOPE_NOBODY, LOCKSCOPE_NOBODY)

#define lockscope_destroy(lock) LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_DESTROY, 0, LOCKSCOPE_SELF)

/* Before waiting. `flags` is 0 or LS_FLAG_READ. */
#define lockscope_request(lock, flags)                                                             \
    LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_REQUEST, flags, LOCKSCOPE_SELF)

/* Once the lock is held. A combiner passes the thread whose section it runs. `flags` may have
 * LS_FLAG_READ, LS_FLAG_CONTENDED and LS_FLAG_TRY. */
#define lockscope_acquire(lock, thread, flags)                                                     \
    LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_ACQUIRE, flags, thread)

/* While the lock is still held. `flags` is 0 or LS_FLAG_READ. */
#define lockscope_release(lock, thread, flags)                                                     \
    LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_RELEASE, flags, thread)

/* The caller has taken the lock past the queue. Its lockscope_acquire follows. */
#define lockscope_steal(lock) LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_STEAL, 0, LOCKSCOPE_SELF)

/* The caller has queued behind `after`, which is LOCKSCOPE_NOBODY in an empty queue. */
#define lockscope_enqueue(lock, after)                                                             \
    lockscope_event(lock, LS_EV_ENQUEUE, 0, LOCKSCOPE_SELF, after, LOCKSCOPE_NOBODY)

/* The caller, which has queued, spins on the node of `owner` and not on its own. */
#define lockscope_watch(lock, owner)                                                               \
    lockscope_event(lock, LS_EV_WATCH, 0, LOCKSCOPE_SELF, owner, LOCKSCOPE_NOBODY)

/* The caller makes `thread` the head of the queue. */
#define lockscope_head(lock, thread) LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_HEAD, 0, thread)

/* The caller has reset the tail, which was `thread`. */
#define lockscope_queue_empty(lock, thread) lockscope_queue_empty_at(0, lock, thread)
#define lockscope_queue_empty_at(stamp, lock, thread)                                              \
    LOCKSCOPE_PLAIN_EVENT(stamp, lock, LS_EV_QUEUE_EMPTY, 0, thread)

/* The caller is about to sleep. */
#define lockscope_park(lock) lockscope_park_at(0, lock)
#define lockscope_park_at(stamp, lock)                                                             \
    LOCKSCOPE_PLAIN_EVENT(stamp, lock, LS_EV_PARK, 0, LOCKSCOPE_SELF)

/* The caller wakes `thread`, which has parked. Where a waker cannot know whom it wakes, each
 * sleeper calls this with LOCKSCOPE_SELF once it is up. */
#define lockscope_wake(lock, thread) lockscope_wake_at(0, lock, thread)
#define lockscope_wake_at(stamp, lock, thread)                                                     \
    LOCKSCOPE_PLAIN_EVENT(stamp, lock, LS_EV_WAKE, 0, thread)

#define lockscope_batch_begin(lock)                                                                \
    LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_BATCH_BEGIN, 0, LOCKSCOPE_SELF)

/* `count` is the number of other threads' sections that the caller ran. */
#define lockscope_batch_end(lock, count)                                                           \
    lockscope_event(lock, LS_EV_BATCH_END, 0, LOCKSCOPE_SELF, count, LOCKSCOPE_NOBODY)

/* The caller is about to tell `thread` that its section has run. */
#define lockscope_served(lock, thread) LOCKSCOPE_PLAIN_EVENT(0, lock, LS_EV_SERVED, 0, thread)

LOCKSCOPE_INLINE uint32_t lockscope_tid_of(uint32_t thread) {
    return thread == LOCKSCOPE_SELF ? lockscope_thread() : thread;
}

/* The executing thread is about to move onto one of `owner`'s stacks, an enum ls_stack. */
#define lockscope_stack_switch(lock, owner, stack)                                                 \
    lockscope_event(lock, LS_EV_STACK_SWITCH, 0, LOCKSCOPE_SELF, lockscope_tid_of(owner), stack)

#ifdef __cplusplus
}
#endif
#endif
