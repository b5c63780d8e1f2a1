/* The tracing runtime, as locks and samples see it.
 *
 * Every call is harmless in a program that runs without a recorder. Calls that take a writer touch
 * no thread-local storage, errno included, so a waiter may make them while its TLS is lent out.
 */
#ifndef LOCKSCOPE_TRACE_H
#define LOCKSCOPE_TRACE_H

#include <lockscope/schema.h>
#include <stdatomic.h>
#include <stdint.h>

/* No thread, no lock, or an operand that is not set. */
#define LS_NONE UINT32_MAX

/* One thread's ring. Only that thread may write to it, whoever's stack it runs on. */
struct ls_writer;

/* Thread-local. During a delegated section `writer` is the combiner's and `subject` the waiter's:
 * the combiner sets whichever field is wrong for the TLS in use, and restores it afterwards. */
struct ls_context {
    struct ls_writer *writer; /* The executing thread's; NULL when nothing records. */
    uint32_t subject;         /* The tid of the thread whose code runs. */
};

/* A line of a lock's source. Make it static: it is sent to the recorder on first use. */
struct ls_point {
    const char *file;
    const char *function;
    uint32_t line;
    _Atomic uint32_t id;
};

struct ls_event {
    uint64_t time; /* From ls_trace_now(), or 0 to stamp the event as it is written. */
    uint32_t lock; /* From ls_trace_define_lock(). */
    uint32_t tid;  /* Whom the event is about. The writer's thread is its `by`. */
    uint32_t a;    /* A thread operand is a tid. */
    uint64_t b;    /* A site operand is a return address, or 0. */
    uint8_t kind;  /* enum ls_kind */
    uint8_t flags; /* enum ls_flag */
};

#define LS_KNOWN_SITE ((uintptr_t)1 << 63)

/* In place of a return address: the id of a site that the runtime has defined already. */
static inline const void *ls_known_site(uint32_t id) {
    return (const void *)(LS_KNOWN_SITE | id);
}

/* The calling thread's context. The first call claims a ring. */
struct ls_context *ls_trace_context(void);

/* Names the calling thread. With virtual sockets, a `socket` of 0 or more replaces the one that
 * the thread would get in turn. Call it before the thread's first event. */
void ls_trace_name_thread(const char *name, int socket);

/* The socket of the writer's thread: virtual under --sockets, else that of its CPU.
 * -1 leaves it to the caller. */
int ls_trace_socket(struct ls_writer *writer);

/* Returns a new lock's id. `name` may be NULL; `settings` is NULL or "key=value key=value". */
uint32_t ls_trace_define_lock(const void *address, const char *kind, const char *name,
                              const char *settings, const void *site);

/* The trace clock, read after all earlier instructions and before all later ones. */
uint64_t ls_trace_now(void);

void ls_trace_write(struct ls_writer *writer, const struct ls_event *event, struct ls_point *point);

/* sched_yield(), marked so that the context switch is not taken for a preemption. */
void ls_trace_yield(struct ls_writer *writer);

#endif
