/* A thread's start and end: claiming a ring, and telling the recorder when to look after it. */
#include "syscall.h"
#include "writer.h"
#include <pthread.h>
#include <sys/prctl.h>
#if __has_include(<sys/rseq.h>)
#include <sys/rseq.h>
#endif

enum { WARM_RECORDS = 4096 };

LS_THREAD_LOCAL struct ls_writer ls_own_writer;
static LS_THREAD_LOCAL volatile bool starting;
static pthread_key_t end_key;
static bool has_end_key;

static const volatile int32_t *cpu_source(void) {
    static const int32_t unknown = -1;
#ifdef RSEQ_SIG
    if (__rseq_size > 0) {
        const char *area = (char *)__builtin_thread_pointer() + __rseq_offset;
        return (const volatile int32_t *)(area + offsetof(struct rseq, cpu_id));
    }
#endif
    return &unknown;
}

static void read_own_name(struct ls_ring *ring) {
    ls_syscall(SYS_prctl, PR_GET_NAME, (long)ring->name, 0);
}

static void end_thread(void *unused) {
    (void)unused;
    struct ls_writer *writer = &ls_own_writer;
    if (!writer->ring || writer->image != *ls_process.image)
        return;
    if (!writer->named)
        read_own_name(writer->ring);
    atomic_store_explicit(&writer->ring->ended_at, ls_now(), memory_order_release);
}

/* The thread that calls exit() runs no key destructors. */
__attribute__((destructor)) static void end_process(void) {
    end_thread(NULL);
}

static void make_end_key(void) {
    has_end_key = pthread_key_create(&end_key, end_thread) == 0;
}

static struct ls_ring *claim_ring(struct ls_session *session) {
    for (uint32_t i = 0; i < LS_RINGS; i++) {
        struct ls_ring *ring = &session->rings[i];
        uint32_t state = atomic_load_explicit(&ring->state, memory_order_relaxed);
        if (state != LS_RING_FREE ||
            !atomic_compare_exchange_strong(&ring->state, &state, LS_RING_CLAIMED))
            continue;
        uint32_t used = session->rings_used;
        while (used <= i && !atomic_compare_exchange_weak(&session->rings_used, &used, i + 1)) {
        }
        return ring;
    }
    return NULL;
}

/* A page fault at a later write would pass for hold time. A whole large ring would delay the start
 * of the thread by milliseconds, so this covers only the events of a short run. */
static void fault_in(struct ls_ring_storage storage) {
#ifdef MADV_POPULATE_WRITE
    uint64_t records = storage.mask < WARM_RECORDS ? storage.mask + 1 : WARM_RECORDS;
    ls_syscall(SYS_madvise, (long)storage.records, (long)(records * sizeof *storage.records),
               MADV_POPULATE_WRITE);
#else
    (void)storage;
#endif
}

static void open_ring(struct ls_writer *writer, uint32_t parent) {
    struct ls_session *session = ls_process.session;
    struct ls_ring *ring = claim_ring(session);
    if (!ring)
        return;
    uint32_t turn = session->threads++;
    ring->pid = (uint32_t)ls_syscall(SYS_getpid, 0, 0, 0);
    ring->tid = writer->tid;
    ring->parent = parent;
    ring->socket = session->virtual_sockets ? (int32_t)(turn % session->virtual_sockets) : -1;
    ring->started_at = ls_now();
    read_own_name(ring);
    atomic_store_explicit(&ring->state, LS_RING_LIVE, memory_order_release);
    writer->ring = ring;
    writer->storage = ls_ring_storage(session, (size_t)(ring - session->rings));
    fault_in(writer->storage);
}

struct ls_writer *ls_start_thread(uint32_t parent) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    /* libc may call an allocator below, whose locks lead back here. */
    if (starting)
        return NULL;
    starting = true;
    struct ls_writer *writer = &ls_own_writer;
    uint32_t image = ls_attach();
    if (image && writer->image != image) {
        /* After a fork, the thread that was copied is the parent. */
        if (writer->image)
            parent = writer->tid;
        *writer = (struct ls_writer){.tid = (uint32_t)ls_syscall(SYS_gettid, 0, 0, 0),
                                     .cpu = cpu_source()};
        writer->stamp = ls_process.session->nonce + image * 0x9e3779b9U;
        open_ring(writer, parent);
        pthread_once(&once, make_end_key);
        if (has_end_key)
            pthread_setspecific(end_key, writer);
        writer->image = image;
    }
    starting = false;
    return image ? writer : NULL;
}

void ls_rename_thread(uint32_t tid, const char *name) {
    struct ls_session *session = ls_process.session;
    for (uint32_t i = 0; i < session->rings_used; i++) {
        struct ls_ring *ring = &session->rings[i];
        if (ring->state == LS_RING_LIVE && ring->tid == tid)
            strncpy(ring->name, name, sizeof ring->name - 1);
    }
}
