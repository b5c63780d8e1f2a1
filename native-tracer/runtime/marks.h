/* Gives ids to locks that the program owns.
 *
 * A mark's identity is a stamp and an id. The stamp is made of the address and the process image,
 * so a lock that was zeroed, copied, or inherited through fork is a new lock. Until a lock is first
 * taken, the id stands for the site that made it.
 */
#ifndef LOCKSCOPE_MARKS_H
#define LOCKSCOPE_MARKS_H

#include "stacks.h"

#pragma GCC visibility push(hidden)

#define LS_MADE_AT 0x80000000U

/* Where a lock's mark is. Its two parts may lie apart, in spare bytes of the lock itself. */
struct ls_marking {
    const void *lock;
    _Atomic uint64_t *identity;
    struct ls_lock_counters *counters;
    uint32_t stamp;
};

extern struct ls_table ls_marks;
extern struct ls_mark ls_overflow_mark;

LS_INLINE uint32_t ls_private_stamp(const struct ls_writer *writer, const void *lock) {
    return (uint32_t)((uintptr_t)lock >> 2) + writer->stamp;
}

/* For a lock with no spare bytes. It is taken for a new one only after its init or destroy. */
LS_INLINE struct ls_marking ls_mark_aside(const struct ls_writer *writer, const void *lock) {
    const uint64_t never_zero = UINT64_C(1) << 62;
    struct ls_mark *mark = ls_table_value(&ls_marks, (uintptr_t)lock | never_zero, true);
    if (!mark)
        mark = &ls_overflow_mark;
    return (struct ls_marking){lock, &mark->identity, &mark->counters,
                               ls_private_stamp(writer, lock)};
}

/* In shared.c. For a lock that may be in memory that processes share, each at its own address. */
struct ls_marking ls_mark_shared(const struct ls_writer *writer, const void *lock);

/* Other memory has been mapped there. */
void ls_forget_pages(const void *address, size_t bytes);

/* LS_NONE for a lock that this image has not used yet. */
LS_INLINE uint32_t ls_known_id(struct ls_marking marking) {
    uint64_t identity = atomic_load_explicit(marking.identity, memory_order_relaxed);
    bool known = identity >> 32 == marking.stamp && (int32_t)identity > 0;
    return LS_LIKELY(known) ? (uint32_t)identity : LS_NONE;
}

/* The site that made a lock which has no id yet, or LS_NONE. */
LS_INLINE uint32_t ls_made_at(uint64_t identity, uint32_t stamp) {
    bool made = identity >> 32 == stamp && (identity & LS_MADE_AT) && (uint32_t)identity != LS_NONE;
    return made ? (uint32_t)identity & ~LS_MADE_AT : LS_NONE;
}

uint32_t ls_assign_id(struct ls_writer *writer, const void *lock, _Atomic uint64_t *identity,
                      struct ls_lock_counters *counters, uint32_t stamp, const char *kind,
                      const char *settings, uint32_t site);

LS_INLINE uint32_t ls_lock_id(struct ls_writer *writer, struct ls_marking marking, const char *kind,
                              uint32_t site) {
    uint32_t id = ls_known_id(marking);
    if (LS_LIKELY(id != LS_NONE))
        return id;
    return ls_assign_id(writer, marking.lock, marking.identity, marking.counters, marking.stamp,
                        kind, NULL, site);
}

/* A lock was initialised: whatever was at its address before is gone. */
void ls_mark_made(struct ls_marking marking, uint32_t site);

void ls_mark_destroyed(struct ls_writer *writer, struct ls_marking marking);

void ls_name_lock(struct ls_writer *writer, uint32_t id, const char *name);

/* Numbers an exclusive section. Only the holder calls it, so it needs no atomic addition. */
LS_INLINE uint32_t ls_next_seq(struct ls_lock_counters *counters) {
    uint32_t seq = atomic_load_explicit(&counters->seq, memory_order_relaxed) + 1;
    atomic_store_explicit(&counters->seq, seq, memory_order_relaxed);
    return seq & INT32_MAX;
}

LS_INLINE uint32_t ls_current_seq(struct ls_lock_counters *counters) {
    return atomic_load_explicit(&counters->seq, memory_order_relaxed) & INT32_MAX;
}

#pragma GCC visibility pop
#endif
