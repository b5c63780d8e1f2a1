/* The calls of <lockscope/trace.h>. */
#include "sites.h"
#include "syscall.h"

static LS_THREAD_LOCAL struct ls_context context;
static LS_THREAD_LOCAL uint32_t context_image;

struct ls_context *ls_trace_context(void) {
    uint32_t image = atomic_load_explicit(ls_process.image, memory_order_relaxed);
    /* A thread's first call, or its first after a fork. */
    if (!context.subject || (context_image != image && ls_attach())) {
        context.writer = ls_local_writer();
        context.subject = context.writer ? context.writer->tid : ls_kernel_tid();
        context_image = *ls_process.image;
    }
    return &context;
}

void ls_trace_name_thread(const char *name, int socket) {
    struct ls_writer *writer = ls_trace_context()->writer;
    if (!writer || !writer->ring)
        return;
    writer->named = true;
    strncpy(writer->ring->name, name, sizeof writer->ring->name - 1);
    uint32_t sockets = ls_process.session->virtual_sockets;
    if (sockets && socket >= 0)
        writer->ring->socket = (int32_t)((uint32_t)socket % sockets);
}

int ls_trace_socket(struct ls_writer *writer) {
    int32_t socket = writer && writer->ring ? writer->ring->socket : -1;
    if (socket >= 0)
        return socket;
    int32_t cpu = writer ? *writer->cpu : -1;
    unsigned node = 0;
    if (cpu < 0 && ls_may(LS_NEED_CPU))
        ls_syscall(SYS_getcpu, (long)&cpu, (long)&node, 0);
    if (!writer || cpu < 0 || cpu >= LS_MAX_CPUS)
        return (int)node;
    return ls_process.session->socket_of_cpu[cpu];
}

LS_INLINE uint32_t site_id(struct ls_writer *writer, uintptr_t site) {
    return site & LS_KNOWN_SITE ? (uint32_t)site : ls_site_at(writer, site);
}

uint32_t ls_trace_define_lock(const void *address, const char *kind, const char *name,
                              const char *settings, const void *site) {
    struct ls_writer *writer = ls_trace_context()->writer;
    if (!writer)
        return LS_NONE;
    return ls_define_lock(writer, address, kind, name, settings, site_id(writer, (uintptr_t)site));
}

uint64_t ls_trace_now(void) {
    return ls_may(LS_NEED_CLOCK) ? ls_ticks_fenced(ls_process.counter_clock) : 0;
}

uint16_t ls_point_id(struct ls_writer *writer, struct ls_point *point) {
    uint32_t id = atomic_load_explicit(&point->id, memory_order_relaxed);
    if (!id) {
        id = ++ls_process.session->points;
        ls_define(writer, &(struct ls_definition){LS_DEF_POINT,
                                                  2,
                                                  (uint64_t[]){id, point->line},
                                                  {point->file, point->function}});
        atomic_store_explicit(&point->id, id, memory_order_relaxed);
    }
    return id <= INT16_MAX ? (uint16_t)id : 0;
}

void ls_trace_write(struct ls_writer *writer, const struct ls_event *event,
                    struct ls_point *point) {
    if (!writer)
        return;
    bool has_site = ls_kind_has_site(event->kind);
    struct ls_record record = {
        .time = event->time,
        .lock = event->lock,
        .a = event->a,
        .b = has_site ? site_id(writer, (uintptr_t)event->b) : (uint32_t)event->b,
        .tid = event->tid,
        .point = point ? ls_point_id(writer, point) : 0,
        .kind = event->kind,
        .flags = event->flags,
    };
    /* The event must not be dated before the step of the lock that it reports. */
    ls_instruction_fence();
    ls_write(writer, record);
}

void ls_trace_yield(struct ls_writer *writer) {
    ls_yield_if_allowed(writer);
}
