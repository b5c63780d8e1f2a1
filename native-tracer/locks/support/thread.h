/* What the library keeps for each thread. It is made on first use, and reused after the thread. */
#ifndef LOCKSCOPE_SUPPORT_THREAD_H
#define LOCKSCOPE_SUPPORT_THREAD_H

#include "tracing.h"

#define LS_USERS_CACHED 8
#define LS_VISITS 4

/* A queue node that outlives the call to lock, and so cannot be on the stack. */
struct ls_qnode {
    LS_OWN_LINE _Atomic(struct ls_qnode *) next;
    _Atomic uint32_t status; /* enum ls_status */
    /* Each lock uses the members up to some point, and its footprint ends there. */
    uint32_t turns; /* Hand-offs in a row that have stayed on one socket. */
    union {
        struct ls_qnode *aside;   /* A link among waiters that were taken out of the queue. */
        _Atomic uint64_t seen_ns; /* When its owner last ran. */
    };
    int socket;
    uint32_t tid;
    struct ls_qnode *next_spare;
};

struct ls_thread {
    struct ls_thread *next_spare;
    uint64_t serial; /* Never used again. */
    uint32_t index;  /* Small, and used again after the thread has ended. */

    int fixed_socket, cpu_socket, priority;
    uint32_t socket_lookups;
    uint32_t jobs; /* How many it has appended to job queues. */
    uint64_t usage_ns;
    struct {
        uint64_t lock_serial;
        struct ls_user *user;
    } users[LS_USERS_CACHED];

    /* TCLock: the thread as code that someone runs. */
    void *main_sp;          /* Where its main stack was left. */
    struct tc_batch *batch; /* The innermost batch that is running its code, or NULL. */
    uint64_t signals;       /* The mask that it had before it began to wait. */
    volatile bool is_away;  /* From then until it runs its own code again. */
    /* TCLock: the thread as someone who runs code. */
    void *own_tp, *current_tp; /* Thread pointers. */
    uint64_t blocked;          /* The signals that it has blocked to do so. */
    struct ls_thread **self_slot;
    struct ls_context *context;
    uint32_t tid;

    /* The rest outlasts the thread, which may end while it holds a lock. */
    struct ls_thread *next_ever;
    _Atomic(struct ls_lock *) visits[LS_VISITS]; /* See visits.h. */
    void *ephemeral_top;
    struct ls_qnode *spare_qnodes;
    _Atomic uint64_t qnode_holds; /* The serial of the MCS lock that `qnode` holds, or 0. */
    struct ls_qnode qnode;
};

/* The thread whose code runs. In a section that a TCLock has delegated, that is the waiter. */
extern _Thread_local struct ls_thread *ls_current_thread __attribute__((tls_model("initial-exec")));

__attribute__((cold)) struct ls_thread *ls_attach_thread(void);
__attribute__((cold)) void ls_add_qnodes(struct ls_thread *self);
/* The first of every record that there has been, linked by `next_ever`. */
struct ls_thread *ls_all_threads(void);
int ls_socket(struct ls_thread *self, struct ls_actor me);

/* Zeroed memory straight from the kernel: the program's malloc may itself take locks. */
void *ls_map(size_t size);

/* Zeroed, and on cache lines of its own. */
void *ls_allocate_lines(size_t size);
void ls_free_lines(void *memory);

static inline struct ls_thread *ls_self(void) {
    struct ls_thread *self = ls_current_thread;
    return __builtin_expect(self != NULL, 1) ? self : ls_attach_thread();
}

static inline struct ls_qnode *ls_ready_qnode(struct ls_qnode *qnode, struct ls_actor me) {
    atomic_store_explicit(&qnode->next, NULL, memory_order_relaxed);
    if (LS_TRACING)
        qnode->tid = me.tid;
    return qnode;
}

static inline struct ls_qnode *ls_take_qnode(struct ls_thread *self, struct ls_actor me) {
    if (__builtin_expect(!self->spare_qnodes, 0))
        ls_add_qnodes(self);
    struct ls_qnode *qnode = self->spare_qnodes;
    self->spare_qnodes = qnode->next_spare;
    return ls_ready_qnode(qnode, me);
}

static inline void ls_return_qnode(struct ls_thread *self, struct ls_qnode *qnode) {
    qnode->next_spare = self->spare_qnodes;
    self->spare_qnodes = qnode;
}

#endif
