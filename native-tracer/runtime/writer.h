/* A thread's end of its ring. The usual path has no lock, no allocation and no system call. */
#ifndef LOCKSCOPE_WRITER_H
#define LOCKSCOPE_WRITER_H

#include "encoding.h"
#include "inference.h"
#include "process.h"
#include <lockscope/trace.h>
#include <sched.h>

#pragma GCC visibility push(hidden)

#define LS_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define LS_INLINE static inline __attribute__((always_inline))
#define LS_THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

#ifdef LS_SWAP
#define LS_SWAPPING 1
#else
#define LS_SWAPPING 0
#endif

/* A signal handler may interrupt a write, make any number of calls, and never return. So it takes
 * the thread's next writer, which has a ring of its own. */
enum { LS_WRITERS = 6, LS_PREFETCH_RECORDS = 48 };

struct ls_writer {
    uint64_t head;
    uint64_t limit; /* From here on, writes take the slow path. */
    struct ls_ring_storage storage;
    struct ls_ring *ring;        /* NULL if none was free. */
    const volatile int32_t *cpu; /* Kept up to date by the kernel, or negative. */
    uint32_t image;              /* The one in which the ring was claimed. */
    uint32_t stamp;              /* Stands for that image in the marks on locks. */
    uint32_t tid;
    uint8_t level; /* Its index among the thread's writers. */
    bool has_asked_for_ring, dropping, stalled, named;
    volatile uintptr_t busy; /* During a write, the stack pointer. */
    struct ls_inference inference;
};

extern LS_THREAD_LOCAL struct ls_writer ls_own_writers[LS_WRITERS];

/* The part of the thread's own stack that is surely there. A coroutine's lies outside. */
struct ls_stack_bounds {
    uintptr_t low;
    uintptr_t size;
};

extern LS_THREAD_LOCAL struct ls_stack_bounds ls_own_stack;

LS_INLINE bool ls_is_on_own_stack(const void *address) {
    return (uintptr_t)address - ls_own_stack.low < ls_own_stack.size;
}

/* Once in a process. It also asks now what the calling thread's first event will need to know. */
void ls_prepare_threads(void);

/* Tries once to give the writer a ring. */
void ls_open_ring(struct ls_writer *writer, uint32_t parent);

/* Gives the calling thread a ring. Returns NULL if nothing records. */
struct ls_writer *ls_start_thread(uint32_t parent);

/* Renames a thread of this process. A `tid` of 0 is the caller's. */
void ls_rename_thread(uint32_t tid, const char *name);

/* The writer in this thread-local storage, or NULL if nothing records. */
LS_INLINE struct ls_writer *ls_local_writer(void) {
    struct ls_writer *writer = ls_own_writers;
    uint32_t image = atomic_load_explicit(ls_process.image, memory_order_relaxed);
    return LS_LIKELY(image && writer->image == image) ? writer : ls_start_thread(LS_NONE);
}

/* The executing thread's writer, or NULL. Where locks are swapped, any code may be part of a
 * delegated section, and then the local writer is a waiter's, which that waiter is using. */
LS_INLINE struct ls_writer *ls_writer(void) {
    struct ls_writer *local = ls_local_writer();
    return LS_SWAPPING && local ? ls_trace_context()->writer : local;
}

/* The thread whose code runs. */
LS_INLINE uint32_t ls_subject(const struct ls_writer *writer) {
    return LS_SWAPPING ? ls_trace_context()->subject : writer->tid;
}

void ls_write_slowly(struct ls_writer *writer, struct ls_record record);
void ls_define(struct ls_writer *writer, const struct ls_definition *definition);
void ls_wake_recorder(void);

/* sched_yield(), between the two records that tell its context switch from a preemption. */
void ls_yield(struct ls_writer *writer);

/* The same on the tracer's or a lock's own account, which a seccomp filter may forbid. */
LS_INLINE void ls_yield_if_allowed(struct ls_writer *writer) {
    if (ls_may(LS_NEED_YIELD))
        ls_yield(writer);
}

LS_INLINE void ls_enter_writer(struct ls_writer *writer) {
#if defined(__x86_64__)
    __asm__ volatile("movq %%rsp, %0" : "=m"(writer->busy));
#else
    writer->busy = (uintptr_t)__builtin_frame_address(0);
#endif
    atomic_signal_fence(memory_order_seq_cst);
}

LS_INLINE void ls_leave_writer(struct ls_writer *writer) {
    atomic_signal_fence(memory_order_seq_cst);
    writer->busy = 0;
}

LS_INLINE void ls_prefetch_for_write(const void *address) {
#if defined(__x86_64__)
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

uint16_t ls_ask_for_cpu(void);

/* Fills in the CPU, and the time if that is 0. */
LS_INLINE void ls_write(struct ls_writer *writer, struct ls_record record) {
    if (LS_LIKELY(!writer->busy)) {
        ls_enter_writer(writer);
        uint64_t head = writer->head;
        int32_t cpu = *writer->cpu;
        if (LS_LIKELY(head < writer->limit)) {
            struct ls_record *slot = &writer->storage.records[head & writer->storage.mask];
            /* The recorder has read these lines, and the lock's next atomic waits for our stores.
             */
            ls_prefetch_for_write(slot + LS_PREFETCH_RECORDS);
            slot->lock = record.lock;
            slot->a = record.a;
            slot->b = record.b;
            slot->tid = record.tid;
            slot->point = record.point;
            slot->kind = record.kind;
            slot->flags = record.flags;
            slot->cpu = (uint16_t)(LS_LIKELY(cpu >= 0) ? cpu : ls_ask_for_cpu());
            slot->time = record.time ? record.time : ls_now();
            writer->head = head + 1;
            atomic_store_explicit(&writer->ring->head, head + 1, memory_order_release);
            ls_leave_writer(writer);
            return;
        }
        ls_leave_writer(writer);
    }
    /* A copy, or the usual path would lay the record out on the stack too. */
    ls_write_slowly(writer,
                    (struct ls_record){record.time, record.lock, record.a, record.b, record.tid,
                                       record.point, 0, record.kind, record.flags});
}

/* An event about the thread whose code runs. */
LS_INLINE void ls_emit(struct ls_writer *writer, unsigned kind, unsigned flags, uint32_t lock,
                       uint32_t a, uint32_t b) {
    ls_write(writer, (struct ls_record){.kind = (uint8_t)kind,
                                        .flags = (uint8_t)flags,
                                        .tid = ls_subject(writer),
                                        .lock = lock,
                                        .a = a,
                                        .b = b});
}

#pragma GCC visibility pop
#endif
