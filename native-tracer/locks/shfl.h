/* What the ShflLocks share. The algorithm is in shfl-spin.c. */
#ifndef LOCKSCOPE_SHFL_H
#define LOCKSCOPE_SHFL_H

#include "support/thread.h"
#include "support/word.h"

#define SHFL_SETTINGS "batchLimit spinLimit shuffle policy passRole resumeScan"
#define SHFL_BLOCK_SETTINGS SHFL_SETTINGS " parkAfter earlyWake stealing"

/* On the waiter's stack: it is needed only until the lock is taken. */
struct shfl_qnode {
    LS_OWN_LINE _Atomic(struct shfl_qnode *) next;
    _Atomic uint32_t status; /* enum ls_status */
    _Atomic bool is_shuffler;
    uint32_t batch; /* Its place in a shuffler's group, or 0. */
    uint32_t tid;
    struct shfl_qnode *scanned; /* Where the scan stopped, for a shuffler to go on from. */
    struct ls_waiter waiter;
};

struct shfl_lock {
    struct ls_lock base;
    enum ls_parker parker;
    bool closes_fast_path; /* While there is a queue. */
    ls_policy *picks;

    LS_OWN_LINE _Atomic uint32_t glock;
    _Atomic bool no_stealing;
    _Atomic(struct shfl_qnode *) tail;
    uint64_t held_since_ns; /* Only for policies that look at usage. */
};

/* In shfl-policies.c. */
ls_policy *ls_policy_of(const struct ls_settings *settings);
__attribute__((cold)) void ls_shfl_start_clock(struct shfl_lock *lock);
__attribute__((cold)) void ls_shfl_stop_clock(struct shfl_lock *lock);

bool ls_shfl_spin_init(struct ls_lock *base);
bool ls_shfl_block_init(struct ls_lock *base);
void ls_shfl_lock(struct ls_lock *base, struct ls_call call);
bool ls_shfl_trylock(struct ls_lock *base, struct ls_call call);
void ls_shfl_unlock(struct ls_lock *base, struct ls_call call);

/* The slow path's two halves. Neither touches thread-local storage. */
void ls_shfl_queue_for_glock(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode);
void ls_shfl_leave_queue(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode);

/* In shfl-block.c. */
void ls_shfl_keep_awake(struct shfl_lock *lock, struct ls_actor me, struct shfl_qnode *qnode);

static inline bool shfl_fast_path(struct shfl_lock *lock) {
    return !atomic_load_explicit(&lock->no_stealing, memory_order_relaxed) &&
           ls_word_try(&lock->glock);
}

static inline struct ls_waiter shfl_waiter(struct ls_thread *self, struct ls_actor me) {
    return (struct ls_waiter){ls_socket(self, me), self->priority, self->usage_ns, false};
}

/* Reading the clock costs more than the lock does, so only a policy that may ask pays for it. */
static inline bool shfl_measures_usage(const struct shfl_lock *lock) {
    return __builtin_expect(lock->base.settings.policy >= LS_POLICY_USAGE, 0);
}

static inline void shfl_start_usage(struct shfl_lock *lock) {
    if (shfl_measures_usage(lock))
        ls_shfl_start_clock(lock);
}

static inline void shfl_charge_usage(struct shfl_lock *lock) {
    if (shfl_measures_usage(lock))
        ls_shfl_stop_clock(lock);
}

#endif
