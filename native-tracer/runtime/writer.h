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

enum { LS_DEFERRED_RECORDS = 8, LS_PREFETCH_RECORDS = 16 };

struct ls_writer {
    uint64_t head;
    uint64_t limit; /* From here on, writes take the slow path. */
    struct ls_ring_storage storage;
    struct ls_ring *ring;        /* NULL if none was free. */
    const volatile int32_t *cpu; /* Kept up to date by the kernel, or negative. */
    uint32_t image;              /* The one in which the ring was claimed. */
    uint32_t stamp;              /* Stands for that image in the marks on locks. */
    uint32_t tid;
    volatile bool busy;             /* A signal handler finds this set in the middle of a write, */
    _Atomic uint8_t deferred_count; /* and leaves its records to the interrupted code. */
    bool dropping;
    bool named;
    struct ls_inference inference;
    struct ls_record deferred[LS_DEFERRED_RECORDS];
};

extern LS_THREAD_LOCAL struct ls_writer ls_own_writer;

/* Gives the calling thread a ring. Returns NULL if nothing records. */
struct ls_writer *ls_start_thread(uint32_t parent);

/* Renames a thread of this process, if it has a ring. */
void ls_rename_thread(uint32_t tid, const char *name);

/* The writer in this thread-local storage, or NULL if nothing records. */
LS_INLINE struct ls_writer *ls_local_writer(void) {
    struct ls_writer *writer = &ls_own_writer;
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
void ls_write_deferred(struct ls_writer *writer);
void ls_define(struct ls_writer *writer, const struct ls_definition *definition);
void ls_wake_recorder(void);

/* sched_yield(), between the two records that tell its context switch from a preemption. */
void ls_yield(struct ls_writer *writer);

LS_INLINE void ls_enter_writer(struct ls_writer *writer) {
    writer->busy = true;
    atomic_signal_fence(memory_order_seq_cst);
}

LS_INLINE void ls_leave_writer(struct ls_writer *writer) {
    atomic_signal_fence(memory_order_seq_cst);
    writer->busy = false;
    if (!LS_LIKELY(atomic_load_explicit(&writer->deferred_count, memory_order_relaxed) == 0))
        ls_write_deferred(writer);
}

LS_INLINE void ls_prefetch_for_write(const void *address) {
#if defined(__x86_64__)
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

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
            slot->cpu = (uint16_t)(LS_LIKELY(cpu >= 0) ? cpu : sched_getcpu());
            slot->time = record.time ? record.time : ls_now();
            writer->head = head + 1;
            atomic_store_explicit(&writer->ring->head, head + 1, memory_order_release);
            ls_leave_writer(writer);
            return;
        }
        ls_leave_writer(writer);
    }
    ls_write_slowly(writer, record);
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
