#include "tracer.h"
#include "spinning.h"
#include "traffic.h"

#include <lockscope/lock.h>
#include <stdio.h>

enum { SUMMARY = 3 };

static uint32_t lock_count;
static uint64_t latest_ns;

void tracer_start(void) {
    if (machine.trace_path && !trace_file_open(machine.trace_path, machine.max_size))
        machine_fail("it cannot open the trace");
}

uint64_t ls_trace_now(void) {
    return current->clock / PS_PER_NS;
}

void tracer_write(const struct ls_event *event, struct ls_point *point) {
    if (!machine.trace_path || current->core == NO_CORE)
        return;
    struct ls_event stamped = *event;
    stamped.time = event->time ? event->time : ls_trace_now();
    latest_ns = later(latest_ns, stamped.time);
    trace_file_event(&stamped, point, current->tid, current->core);
}

void tracer_scheduling(enum ls_kind kind, uint32_t a) {
    tracer_write(
        &(struct ls_event){
            .kind = kind, .lock = LS_NONE, .tid = current->tid, .a = a, .b = LS_NONE},
        NULL);
}

void tracer_vouch(uint64_t time) {
    latest_ns = later(latest_ns, time / PS_PER_NS);
    trace_file_vouch(time / PS_PER_NS);
}

static void define_thread(const struct thread *thread) {
    trace_file_thread(thread->tid, thread->name, thread->started / PS_PER_NS,
                      thread->ended / PS_PER_NS);
}

void tracer_finish(void) {
    bool has_ending = false;
    for (current = threads + 1; current <= threads + thread_count; current++) {
        if (current->core == NO_CORE)
            continue;
        define_thread(current);
        if (!current->has_ended && !has_ending) {
            has_ending = true;
            current->clock = latest_ns * PS_PER_NS;
            tracer_scheduling(LS_EV_RECORDING_END, LS_NONE);
        }
    }
    current = NULL;
    int failure = trace_file_finish();
    char traffic[1024];
    int length = (int)traffic_describe(traffic, sizeof traffic);
    dprintf(SUMMARY, "{\"writeError\":%d,\"traffic\":%.*s}\n", failure, length, traffic);
}

struct ls_context *ls_trace_context(void) {
    thread_enter(-1);
    return &current->storage->context;
}

void ls_trace_name_thread(const char *name, int socket) {
    (void)snprintf(current->name, sizeof current->name, "%s", name);
    thread_enter(socket);
    define_thread(current);
}

int ls_trace_socket(struct ls_writer *writer) {
    (void)writer;
    return current->core == NO_CORE ? 0 : socket_of(current->core);
}

uint32_t ls_trace_define_lock(const void *address, const char *kind, const char *name,
                              const char *settings, const void *site) {
    const struct ls_algorithm *algorithm = ls_find_algorithm(kind);
    traffic_add_place(address, algorithm ? algorithm->size : 1, PLACE_LOCK, ++lock_count);
    trace_file_lock(lock_count, kind, name, settings, site);
    return lock_count;
}

void ls_trace_write(struct ls_writer *writer, const struct ls_event *event,
                    struct ls_point *point) {
    (void)writer;
    traffic_follow(event);
    tracer_write(event, point);
}

void ls_trace_yield(struct ls_writer *writer) {
    (void)writer;
    spin_yield();
}
