/* The tracer's side of <lockscope/annotate.h>. */
#include "marks.h"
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

static void write_event(const void *lock, unsigned kind, unsigned flags, uint32_t thread,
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
    ls_instruction_fence();
    ls_write(writer,
             (struct ls_record){.kind = (uint8_t)kind,
                                .flags = (uint8_t)flags,
                                .tid = thread == LOCKSCOPE_SELF ? ls_subject(writer) : thread,
                                .lock = id,
                                .a = a,
                                .b = b});
}

__attribute__((visibility("default")))
const struct lockscope_calls_v1 lockscope_tracer_v1 = {own_tid, yield, define, write_event};
