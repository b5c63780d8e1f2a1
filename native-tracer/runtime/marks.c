#include "marks.h"

struct ls_table ls_marks;
struct ls_mark ls_overflow_mark;

uint32_t ls_assign_id(struct ls_writer *writer, const void *lock, _Atomic uint64_t *identity,
                      struct ls_lock_counters *counters, uint32_t stamp, const char *kind,
                      const char *settings, uint32_t site) {
    uint32_t seq = counters->seq;
    uint64_t seen = *identity;
    /* A copy counts its sections afresh. */
    if (seen >> 32 != stamp && seq != 0)
        atomic_compare_exchange_strong(&counters->seq, &seq, 0);
    uint64_t fresh = 0;
    do {
        bool stamped = seen >> 32 == stamp;
        if (stamped && (int32_t)seen > 0)
            return (uint32_t)seen;
        if (ls_made_at(seen, stamp) != LS_NONE)
            site = ls_made_at(seen, stamp);
        /* Defined before it is published, so that no event comes without its definition. */
        if (!fresh)
            fresh =
                (uint64_t)stamp << 32 | ls_define_lock(writer, lock, kind, NULL, settings, site);
    } while (!atomic_compare_exchange_weak(identity, &seen, fresh));
    return (uint32_t)fresh;
}

void ls_mark_made(struct ls_marking marking, uint32_t site) {
    *marking.counters = (struct ls_lock_counters){0};
    atomic_store_explicit(marking.identity, (uint64_t)marking.stamp << 32 | LS_MADE_AT | site,
                          memory_order_relaxed);
}

void ls_mark_destroyed(struct ls_writer *writer, struct ls_marking marking) {
    uint32_t id = ls_known_id(marking);
    if (id != LS_NONE)
        ls_emit(writer, LS_EV_DESTROY, 0, id, LS_NONE, LS_NONE);
    *marking.counters = (struct ls_lock_counters){0};
    atomic_store_explicit(marking.identity, 0, memory_order_relaxed);
}

void ls_name_lock(struct ls_writer *writer, uint32_t id, const char *name) {
    if (name)
        ls_define(writer, &(struct ls_definition){LS_DEF_LOCK_NAME, 1, (uint64_t[]){id}, {name}});
}
