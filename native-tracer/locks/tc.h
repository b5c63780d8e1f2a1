/* What the TCLocks share. The algorithm is in tc-spin.c. */
#ifndef LOCKSCOPE_TC_H
#define LOCKSCOPE_TC_H

#include "support/stacks.h"
#include "support/visits.h"
#include "support/word.h"

#define TC_SETTINGS "batchLimit spinLimit directSwitch prefetch numa moveTls delayRelease"
#define TC_BLOCK_SETTINGS TC_SETTINGS " parkAfter parkAlways earlyWake"

/* In glock, beside LOCKED: the section under way is a delegated one. */
#define COMBINING 2U

/* On the waiter's ephemeral stack. */
struct tc_qnode {
    LS_OWN_LINE _Atomic(struct tc_qnode *) next;
    struct ls_thread *thread; /* Whose section waits. */
    void *main_sp;            /* Where that section begins. */
    _Atomic uint32_t status;  /* enum ls_status */
    int socket;

    /* Copies of a setting, and of what the trace needs. */
    enum ls_parker parker;
    uint32_t tid, lock_id;
};

struct tc_lock {
    struct ls_lock base;
    enum ls_parker parker;
    /* How the head of the queue gets glock. */
    void (*take_glock)(struct tc_lock *lock, struct ls_actor me, int socket);

    /* All that the algorithm keeps in a lock. */
    LS_OWN_LINE _Atomic(struct tc_qnode *) tail;
    _Atomic uint32_t glock;
};

/* A combiner's state, on its ephemeral stack. */
struct tc_batch {
    struct tc_lock *lock;
    struct ls_thread *runner; /* The thread that executes the batch. */
    struct ls_actor me;
    int socket;
    uint32_t count;
    void *sp; /* Where the combining loop was left. */

    struct tc_qnode *qprev; /* Served, and to be told once we are off its stack. */
    struct tc_qnode *qcurr; /* To be told when the section under way has ended. */
    struct tc_qnode *qnext; /* The first waiter that has been neither served nor set aside. */
    struct tc_qnode *side_head, *side_tail; /* Waiters of other sockets. */

    struct tc_batch *outer;  /* The batch, of another lock, in whose section this section nests. */
    bool release_is_delayed; /* The section has called unlock, out of order. */
    struct ls_call unlock_call;
};

/* For a process with code that the kernel must see on its own thread. No batch begins once set. */
extern _Atomic bool ls_tc_never_delegates;

bool ls_tc_spin_init(struct ls_lock *base);
void ls_tc_lock(struct ls_lock *base, struct ls_call call);
bool ls_tc_trylock(struct ls_lock *base, struct ls_call call);
void ls_tc_unlock(struct ls_lock *base, struct ls_call call);
void ls_tc_end_delegated_section(struct tc_lock *lock, struct ls_call call);
void ls_tc_notify(struct ls_actor me, struct tc_qnode *qnode, enum ls_status status);

/* In tc-nesting.c. */
void ls_tc_unlock_out_of_order(struct tc_lock *lock, struct ls_thread *self, struct ls_call call);
void ls_tc_leave_if_outer_ended(struct tc_batch *outer, struct ls_thread *self,
                                enum ls_status status);

/* In tc-block.c. */
bool ls_tc_block_init(struct ls_lock *base);
void ls_tc_keep_awake(struct tc_batch *batch, struct tc_qnode *qnode);

/* Only the holder changes this bit, and only the holder asks. */
static inline bool tc_is_combining(struct tc_lock *lock) {
    return atomic_load_explicit(&lock->glock, memory_order_relaxed) & COMBINING;
}

#endif
