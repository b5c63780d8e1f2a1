#include "events.h"
#include "order.h"
#include "schedule.h"
#include "threads.h"

#include <stdio.h>
#include <string.h>

enum { MOST_LOCKS = 1024, MOST_EVENTS = 1 << 22, KEPT_WITHOUT_PROGRESS = 40 };

struct kept {
    struct ls_event event;
    struct ls_point *point;
    uint32_t departure; /* The one that caused it, counted from 1. */
    uint8_t by;
    bool is_scheduling;
};

struct lock *locks;
uint32_t lock_count;

static struct kept *kept;
static uint32_t kept_count, kept_at_progress, requests;
static uint64_t hash;

void events_prepare(void) {
    locks = lasting_memory((MOST_LOCKS + 1) * sizeof *locks);
    kept = lasting_memory(MOST_EVENTS * sizeof *kept);
}

uint64_t ls_trace_now(void) {
    return ++now_ns;
}

static struct kept *keep(const struct ls_event *event, struct ls_point *point) {
    if (kept_count == MOST_EVENTS)
        give_up("one run of it has too many events. Try fewer operations");
    struct kept *entry = &kept[kept_count++];
    *entry = (struct kept){.event = *event, .point = point, .by = (uint8_t)index_of(current)};
    if (!event->time)
        entry->event.time = ls_trace_now();
    return entry;
}

void events_scheduling(enum ls_kind kind, uint32_t a) {
    if (current->core == NOBODY)
        return;
    struct ls_event event = {
        .kind = kind, .lock = LS_NONE, .tid = tid_of(current), .a = a, .b = LS_NONE};
    struct kept *entry = keep(&event, NULL);
    entry->is_scheduling = true;
    if (kind == LS_EV_PREEMPT)
        entry->departure = schedule_departed_at(index_of(current), current->steps - 1);
}

void events_cut_repeats(void) {
    if (kept_count > kept_at_progress + KEPT_WITHOUT_PROGRESS)
        kept_count = kept_at_progress + KEPT_WITHOUT_PROGRESS;
}

static void acquire(struct lock *lock, int thread, bool reads) {
    int other = lock->holder;
    if (other == NOBODY && !reads && lock->readers)
        other = __builtin_ctz(lock->readers);
    if (other != NOBODY) {
        fault_place(thread, reads ? "enters-to-read" : "enters", current->site);
        fault_place(other, other == lock->holder ? "holds" : "holds-to-read",
                    lock->taken_at[other]);
        fault("two-holders", lock->name);
    }
    lock->waiters &= ~(1U << thread);
    lock->taken_at[thread] = current->site;
    if (reads)
        lock->readers |= 1U << thread;
    else
        lock->holder = thread;
}

static void follow(struct lock *lock, const struct ls_event *event, int thread) {
    bool reads = event->flags & LS_FLAG_READ;
    switch (event->kind) {
    case LS_EV_REQUEST:
        lock->waiters |= 1U << thread;
        lock->requested[thread] = ++requests;
        lock->called_from[thread] = (uint32_t)event->b;
        loop_forget(&current->loop);
        kept_at_progress = kept_count;
        return;
    case LS_EV_ABANDON:
        lock->waiters &= ~(1U << thread);
        return;
    case LS_EV_ACQUIRE:
        acquire(lock, thread, reads);
        break;
    case LS_EV_RELEASE:
        if (reads)
            lock->readers &= ~(1U << thread);
        else
            lock->holder = NOBODY;
        lock->releaser = index_of(current);
        lock->released_at = current->site;
        break;
    default:
        return;
    }
    threads_progress();
    kept_at_progress = kept_count;
}

void ls_trace_write(struct ls_writer *writer, const struct ls_event *event,
                    struct ls_point *point) {
    (void)writer;
    if (current->core == NOBODY)
        return;
    current->site = HERE;
    if (event->kind == LS_EV_RELEASE) {
        order_note(LS_EV_RELEASE);
        thread_offer(true);
    }
    keep(event, point);
    hash = mix(hash, (uint64_t)event->lock << 40 | (uint64_t)event->kind << 32 | event->tid);
    hash = mix(hash, (uint64_t)event->flags << 8 | (uint64_t)index_of(current));
    uint32_t thread = event->tid - tid_of(threads);
    if (event->lock - 1 < lock_count && thread < (uint32_t)thread_count &&
        !(event->flags & LS_FLAG_RECURSIVE))
        follow(&locks[event->lock], event, (int)thread);
}

struct ls_context *ls_trace_context(void) {
    thread_enter(-1);
    return &current->storage->context;
}

void ls_trace_name_thread(const char *name, int socket) {
    (void)snprintf(outcome->names[index_of(current)], sizeof *outcome->names, "%s", name);
    thread_enter(socket);
}

int ls_trace_socket(struct ls_writer *writer) {
    (void)writer;
    return current->core == NOBODY ? 0 : current->core / CORES_PER_SOCKET;
}

void ls_trace_yield(struct ls_writer *writer) {
    (void)writer;
}

uint32_t ls_trace_define_lock(const void *address, const char *kind, const char *name,
                              const char *settings, const void *site) {
    (void)address;
    if (lock_count == MOST_LOCKS)
        give_up("it makes more than 1,024 locks");
    struct lock *lock = &locks[++lock_count];
    *lock = (struct lock){.holder = NOBODY, .releaser = NOBODY, .site = site};
    strncpy(lock->kind, kind, sizeof lock->kind - 1);
    strncpy(lock->name, name ? name : "", sizeof lock->name - 1);
    strncpy(lock->settings, settings ? settings : "", sizeof lock->settings - 1);
    return lock_count;
}

uint64_t events_hash(void) {
    return hash;
}

uint32_t events_count(void) {
    return kept_count;
}

static void define_all(const struct trace_so_far *before) {
    for (int thread = 0; thread < thread_count; thread++)
        if (threads[thread].core != NOBODY)
            trace_file_thread(before->threads + (uint32_t)thread + 1, outcome->names[thread], 0, 0);
    for (uint32_t id = 1; id <= lock_count; id++)
        trace_file_lock(before->locks + id, locks[id].kind, locks[id].name, locks[id].settings,
                        locks[id].site);
}

static uint64_t renumbered(uint64_t operand, const struct trace_so_far *before) {
    return is_marked_tid(operand) ? (operand & TID_MASK) + before->threads : operand;
}

void events_append(struct trace_so_far *so_far) {
    define_all(so_far);
    for (const struct kept *entry = kept; entry < kept + kept_count; entry++) {
        if (entry->is_scheduling)
            continue;
        struct ls_event event = entry->event;
        event.time += so_far->ns;
        event.lock += event.lock == LS_NONE ? 0 : so_far->locks;
        event.tid = (uint32_t)renumbered(event.tid, so_far);
        event.a = (uint32_t)renumbered(event.a, so_far);
        event.a += event.kind == LS_EV_RELEASE_DELAYED ? so_far->locks : 0;
        event.b = renumbered(event.b, so_far);
        trace_file_event(&event, NULL, so_far->threads + entry->by + 1, threads[entry->by].core);
    }
    so_far->threads += (uint32_t)thread_count;
    so_far->locks += lock_count;
    so_far->ns += now_ns;
    trace_file_vouch(so_far->ns);
}

static void write_fault(const struct fault_event *fault_event, uint64_t ns) {
    struct ls_event event = {.time = ns, .kind = LS_EV_FAULT, .lock = LS_NONE, .b = LS_NONE};
    int by = fault_event->thread;
    const struct kept *last = NULL;
    for (const struct kept *entry = kept; entry < kept + kept_count; entry++)
        if (entry->event.time <= ns && entry->event.lock != LS_NONE &&
            (entry->by == by || !last || last->by != by))
            last = entry;
    /* The main thread is not in the trace. */
    if (by == NOBODY || threads[by].core == NOBODY)
        by = last ? last->by : thread_count - 1;
    int other = fault_event->other;
    event.lock = last ? last->event.lock : LS_NONE;
    event.tid = tid_of(&threads[by]);
    event.a = other == NOBODY || threads[other].core == NOBODY ? LS_NONE : tid_of(&threads[other]);
    bool has_line = fault_event->point_count > 0 && fault_event->points->line > 0;
    trace_file_event(&event, has_line ? fault_event->points : NULL, (uint32_t)by + 1,
                     threads[by].core == NOBODY ? 0 : threads[by].core);
}

void events_write(const struct fault_event *fault_event) {
    define_all(&(struct trace_so_far){0});
    uint64_t end_ns = 1;
    bool is_written = false;
    for (const struct kept *entry = kept; entry < kept + kept_count; entry++) {
        if (fault_event->ns && !is_written && entry->event.time > fault_event->ns) {
            write_fault(fault_event, fault_event->ns);
            is_written = true;
        }
        struct ls_point *point = entry->point;
        if (entry->departure && entry->departure < fault_event->point_count &&
            fault_event->points[entry->departure].line > 0)
            point = &fault_event->points[entry->departure];
        trace_file_event(&entry->event, point, entry->by + 1U, threads[entry->by].core);
        end_ns = entry->event.time > end_ns ? entry->event.time : end_ns;
    }
    if (!is_written)
        write_fault(fault_event, ++end_ns);
    trace_file_vouch(end_ns);
}
