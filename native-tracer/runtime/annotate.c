/* The tracer's side of <lockscope/annotate.h>. */
#include "marks.h"
#include "table.h"
#include <lockscope/annotate.h>

#define KIND "annotated"

/* A lock of one's own may well begin with a pthread object, so its address alone is no key. */
static struct ls_marking mark_of(const struct ls_writer *writer, const void *lock) {
    struct ls_marking marking = ls_mark_aside(writer, (const void *)~(uintptr_t)lock);
    marking.lock = lock;
    return marking;
}

static uint32_t own_tid(void) {
    const struct ls_writer *writer = ls_writer();
    return writer ? ls_subject(writer) : LOCKSCOPE_SELF;
}

static void yield(void) {
    ls_yield(ls_writer());
}

static void define(const void *lock, const char *name) {
    struct ls_writer *writer = ls_writer();
    if (!writer)
        return;
    struct ls_marking marking = mark_of(writer, lock);
    ls_mark_made(marking, ls_site_of(writer, LS_CALLER, false));
    if (name)
        ls_name_lock(writer, ls_lock_id(writer, marking, KIND, LS_NONE), name);
}

static uint16_t point_at(struct ls_writer *writer, const char *file, const char *function,
                         uint32_t line) {
    static struct ls_table points;
    _Atomic uint32_t *known =
        ls_table_value(&points, ls_mix(ls_code_key((uintptr_t)file), line) | 1ULL << 63, true);
    if (!known)
        return 0;
    uint32_t before = atomic_load_explicit(known, memory_order_relaxed);
    struct ls_point point = {file, function, line, before};
    uint16_t id = ls_point_id(writer, &point);
    if (!before)
        atomic_store_explicit(known, point.id, memory_order_relaxed);
    return id;
}

/* Inlined, so that its caller is the program's code. */
LS_INLINE void write_event(const char *file, const char *function, uint32_t line, uint64_t stamp,
                           const void *lock, unsigned kind, unsigned flags, uint32_t thread,
                           uint32_t a, uint32_t b) {
    struct ls_writer *writer = ls_writer();
    if (!writer || kind >= LS_REC_DEFINITION)
        return;
    struct ls_marking marking = mark_of(writer, lock);
    if (kind == LS_EV_DESTROY) {
        ls_mark_destroyed(writer, marking);
        return;
    }
    uint32_t site = LS_NONE;
    if (kind == LS_EV_RELEASE)
        b = site = ls_site_at(writer, (uintptr_t)__builtin_return_address(0));
    else if (ls_kind_has_site(kind))
        b = site = ls_site_of(writer, LS_CALLER, flags & LS_FLAG_CONTENDED);
    uint32_t id = lock ? ls_lock_id(writer, marking, KIND, site) : LS_NONE;
    if (!(flags & (LS_FLAG_READ | LS_FLAG_RECURSIVE))) {
        if (kind == LS_EV_ACQUIRE)
            a = ls_next_seq(marking.counters);
        if (kind == LS_EV_RELEASE)
            a = ls_current_seq(marking.counters);
    }
    /* A site has the same line, and the callers too. */
    bool has_site = ls_kind_has_site(kind) && kind != LS_EV_WAKE;
    uint16_t point = file && !has_site ? point_at(writer, file, function, line) : 0;
    ls_instruction_fence();
    ls_write(writer,
             (struct ls_record){.time = stamp,
                                .point = point,
                                .kind = (uint8_t)kind,
                                .flags = (uint8_t)flags,
                                .tid = thread == LOCKSCOPE_SELF ? ls_subject(writer) : thread,
                                .lock = id,
                                .a = a,
                                .b = b});
}

static void write_v1(const void *lock, unsigned kind, unsigned flags, uint32_t thread, uint32_t a,
                     uint32_t b) {
    write_event(NULL, NULL, 0, 0, lock, kind, flags, thread, a, b);
}

static void write_v2(const char *file, const char *function, uint32_t line, uint64_t stamp,
                     const void *lock, unsigned kind, unsigned flags, uint32_t thread, uint32_t a,
                     uint32_t b) {
    write_event(file, function, line, stamp, lock, kind, flags, thread, a, b);
}

static uint64_t now(void) {
    return ls_writer() ? ls_trace_now() : 0;
}

__attribute__((visibility("default")))
const struct lockscope_calls_v2 lockscope_tracer_v2 = {now, write_v2};

__attribute__((visibility("default")))
const struct lockscope_calls_v1 lockscope_tracer_v1 = {own_tid, yield, define, write_v1};
