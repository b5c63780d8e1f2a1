/* The tracer's side of <lockscope/annotate.h>. */
#include "../../locks/support/base.h"

#include <lockscope/annotate.h>
#include <lockscope/trace.h>

enum { MOST_ANNOTATED = 256, MOST_POINTS = 1024 };

static struct annotated {
    const void *lock;
    uint32_t id, seq;
} annotated[MOST_ANNOTATED];

static struct annotated *annotated_at(const void *lock, const char *name, const void *site) {
    struct annotated *entry = annotated;
    while (entry->lock && entry->lock != lock)
        if (++entry == annotated + MOST_ANNOTATED)
            ls_fatal("the program has more than 256 annotated locks");
    if (!entry->lock)
        *entry =
            (struct annotated){lock, ls_trace_define_lock(lock, "annotated", name, "", site), 0};
    return entry;
}

static uint32_t own_tid(void) {
    return ls_trace_context()->subject;
}

static void yield(void) {
    ls_trace_yield(NULL);
}

static void define_annotated(const void *lock, const char *name) {
    annotated_at(lock, name, __builtin_return_address(0));
}

static struct ls_point *point_at(const char *file, const char *function, uint32_t line) {
    static struct ls_point points[MOST_POINTS];
    for (struct ls_point *point = points; point < points + MOST_POINTS; point++) {
        if (!point->file)
            *point = (struct ls_point){file, function, line, 0};
        if (point->file == file && point->line == line)
            return point;
    }
    return NULL;
}

static void write_annotated(const char *file, const char *function, uint32_t line, uint64_t stamp,
                            const void *lock, unsigned kind, unsigned flags, uint32_t thread,
                            uint32_t a, uint32_t b) {
    const void *site = __builtin_return_address(0);
    struct annotated *entry = lock ? annotated_at(lock, NULL, site) : NULL;
    bool counts = entry && !(flags & (LS_FLAG_READ | LS_FLAG_RECURSIVE));
    if (counts && (kind == LS_EV_ACQUIRE || kind == LS_EV_RELEASE))
        a = entry->seq += kind == LS_EV_ACQUIRE;
    uint32_t self = own_tid();
    bool has_site = ls_kind_has_site(kind) && kind != LS_EV_WAKE;
    ls_trace_write(NULL,
                   &(struct ls_event){.time = stamp,
                                      .kind = (uint8_t)kind,
                                      .flags = (uint8_t)flags,
                                      .lock = entry ? entry->id : LS_NONE,
                                      .tid = thread == LOCKSCOPE_SELF ? self : thread,
                                      .a = a,
                                      .b = ls_kind_has_site(kind) ? (uintptr_t)site : b},
                   has_site ? NULL : point_at(file, function, line));
}

/* The program is built with this very header, and so writes every event through the later calls. */
const struct lockscope_calls_v1 lockscope_tracer_v1 = {own_tid, yield, define_annotated, NULL};
const struct lockscope_calls_v2 lockscope_tracer_v2 = {ls_trace_now, write_annotated};
