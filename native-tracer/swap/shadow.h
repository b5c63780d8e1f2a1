/* A lock of the library is larger than the pthread object that it replaces, and so lives beside it.
 *
 * Shadows are found by the object's address, and are never freed: C++ ends a std::mutex without any
 * call. The next object at that address takes the shadow over. A token in the object's spare bytes
 * tells whether it is still the same one, since every way of making a new lock clears those.
 */
#ifndef SWAP_SHADOW_H
#define SWAP_SHADOW_H

#include "../locks/support/tracing.h"
#include "process.h"

#pragma GCC visibility push(hidden)

struct shadow {
    struct ls_lock *lock;
    uint32_t token;
    const int *owner; /* glibc's own field in the object: who holds it alone, or 0. */
    /* The object was held before the shadow was made, as across a fork. `lock` knows nothing. */
    _Atomic bool inherited;
    /* Timed calls that have waited long, and how many such have ended. */
    _Atomic uint32_t overdue, overdue_ended;

    /* For an rwlock whose `lock` has no readers. See turns.c. */
    LS_OWN_LINE _Atomic uint64_t phase;
    _Atomic uint32_t writers_outside;
    _Atomic uint32_t leaving; /* Writers that may have unlocked, and have yet to change `phase`. */
    bool counts_readers, prefers_writers;
};

/* A pthread object, as far as its shadow is concerned. */
struct original {
    const void *address;
    _Atomic uint64_t *identity; /* See runtime/marks.h. */
    _Atomic uint32_t *token;
    const int *owner;
    bool has_readers, prefers_writers;
};

/* Makes it if need be. `site` is where the lock is first taken. */
struct shadow *ls_shadow_of(const struct original *original, const void *site);

/* The whole call stack of an acquisition, in the form that the library passes on. */
static inline struct ls_call ls_call_from(struct ls_caller caller, unsigned flags) {
    struct ls_writer *writer = ls_writer();
    uint32_t site = writer ? ls_site_of(writer, caller, false) : LS_NONE;
    return (struct ls_call){.site = ls_known_site(site), .flags = (uint8_t)flags};
}

/* In turns.c. LS_FLAG_READ in the call makes each a reader's. None changes errno. */
int ls_take(struct shadow *shadow, struct ls_call call, struct deadline deadline);
int ls_try_to_take(struct shadow *shadow, struct ls_call call);
void ls_give_back(struct shadow *shadow, struct ls_call call);

/* A holder enters again, or leaves such an entry. */
static inline void ls_note_reentry(struct shadow *shadow, enum ls_kind kind, struct ls_call call) {
    if (!shadow->inherited)
        LS_CALL_EVENT(0, ls_actor(shadow->lock), kind, call, LS_FLAG_RECURSIVE, LS_NONE);
}

/* Whose code runs. */
static inline int ls_own_tid(void) {
    return (int)ls_trace_context()->subject;
}

#pragma GCC visibility pop
#endif
