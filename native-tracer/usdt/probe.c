/* <lockscope/trace.h> without a recorder: each event of a lock is a hit of the USDT probe
 * lockscope:event, for perf or eBPF to see. docs/perf-and-ebpf.md lists its arguments. */
#include "../locks/support/system.h"

#include <lockscope/trace.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/sdt.h>
#include <time.h>

enum { PIECE_BYTES = 16, MAX_PIECES = 15, NO_PIECE = 255, DESCRIBED_LOCKS = 1 << 14 };

/* A tracer gets only numbers, and may arrive at any time. So every event carries a piece of its
 * lock's description: kind, name and settings, with a line break after each. A new lock may take
 * the slot of an old one, whose events then carry none. */
static struct description {
    _Atomic uint32_t lock;
    uint32_t pieces;
    uint64_t text[MAX_PIECES][PIECE_BYTES / sizeof(uint64_t)];
} descriptions[DESCRIBED_LOCKS];

static _Atomic uint32_t locks;

struct ls_writer {
    uint32_t random;
};

static _Thread_local struct ls_writer own_writer;
static _Thread_local struct ls_context context;

static void forget_tid(void) {
    context.subject = 0;
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(NULL, NULL, forget_tid);
}

struct ls_context *ls_trace_context(void) {
    if (!context.subject)
        context =
            (struct ls_context){&own_writer, (uint32_t)ls_raw_syscall(SYS_gettid, 0, 0, 0, 0)};
    return &context;
}

uint64_t ls_trace_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

/* One copy, so that the probe has one place, with no constant among its arguments. */
#ifdef __clang__
__attribute__((noinline))
#else
__attribute__((noipa))
#endif
void ls_usdt_fire(const struct ls_event *event, uint64_t piece, uint64_t first, uint64_t second) {
    uint64_t what = event->kind | (uint64_t)event->flags << 8 | piece << 16;
    uint64_t age = event->time ? ls_trace_now() - event->time : 0;
    STAP_PROBE9(lockscope, event, what, (uint64_t)event->lock, (uint64_t)event->tid,
                (uint64_t)event->a, event->b, event->time, age, first, second);
}

uint32_t ls_trace_define_lock(const void *address, const char *kind, const char *name,
                              const char *settings, const void *site) {
    uint32_t lock = atomic_fetch_add_explicit(&locks, 1, memory_order_relaxed) % INT32_MAX + 1;
    struct description *slot = &descriptions[lock % DESCRIBED_LOCKS];
    atomic_store_explicit(&slot->lock, 0, memory_order_relaxed);
    char place[40];
    snprintf(place, sizeof place, "%s %p", kind, address);
    memset(slot->text, 0, sizeof slot->text);
    snprintf((char *)slot->text, sizeof slot->text, "%s\n%.60s\n%s\n", kind, name ? name : place,
             settings ? settings : "");
    slot->pieces = (uint32_t)(strlen((char *)slot->text) + PIECE_BYTES - 1) / PIECE_BYTES;
    atomic_store_explicit(&slot->lock, lock, memory_order_release);

    struct ls_event made = {.lock = lock, .b = (uintptr_t)site};
    for (uint32_t piece = 0; piece < slot->pieces; piece++)
        ls_usdt_fire(&made, piece, slot->text[piece][0], slot->text[piece][1]);
    return lock;
}

void ls_trace_write(struct ls_writer *writer, const struct ls_event *event,
                    struct ls_point *point) {
    (void)point;
    const struct description *slot = &descriptions[event->lock % DESCRIBED_LOCKS];
    if (atomic_load_explicit(&slot->lock, memory_order_acquire) != event->lock) {
        ls_usdt_fire(event, NO_PIECE, 0, 0);
        return;
    }
    /* At random, because locks that take turns would each get the same pieces again and again. */
    writer->random = writer->random * 1664525 + 1013904223;
    uint32_t piece = (writer->random >> 16) % slot->pieces;
    ls_usdt_fire(event, piece, slot->text[piece][0], slot->text[piece][1]);
}

void ls_trace_name_thread(const char *name, int socket) {
    (void)socket;
    char shortened[16];
    snprintf(shortened, sizeof shortened, "%s", name);
    pthread_setname_np(pthread_self(), shortened);
}

int ls_trace_socket(struct ls_writer *writer) {
    (void)writer;
    return -1;
}

void ls_trace_yield(struct ls_writer *writer) {
    (void)writer;
    ls_raw_syscall(SYS_sched_yield, 0, 0, 0, 0);
}
