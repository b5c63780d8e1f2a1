/* What the ShflLocks share. The algorithm is in shfl-spin.c. */
#ifndef LOCKSCOPE_SHFL_H
#define LOCKSCOPE_SHFL_H

#include "byte.h"
#include "support/thread.h"

#define SHFL_SETTINGS "batchLimit spinLimit shuffle policy passRole resumeScan"
#define SHFL_BLOCK_SETTINGS SHFL_SETTINGS " parkAfter parkAlways earlyWake stealing localStealing"

/* On the waiter's stack: it is needed only until the lock is taken. */
struct shfl_qnode {
    LS_OWN_LINE _Atomic(struct shfl_qnode *) next;
    struct shfl_qnode *scanned; /* Where the scan stopped, for a shuffler to go on from. */
    _Atomic uint32_t status;    /* enum ls_status */
    uint32_t batch;             /* Its place in a shuffler's group, or 0. */
    uint16_t socket;
    bool reads;
    _Atomic bool is_shuffler;

    /* For the trace, and for policies other than the paper's. */
    uint32_t tid;
    int priority;
    uint64_t usage_ns;
};

/* All that the algorithm keeps in a lock. */
struct shfl_state {
    _Atomic(struct shfl_qnode *) tail;
    _Atomic uint8_t glock;
    _Atomic bool no_stealing;
    _Atomic uint16_t socket; /* That of the queue's head, under localStealing. */
};

struct shfl_lock {
    /* Settings, and what follows from them. */
    struct ls_lock base;
    enum ls_parker parker;
    bool closes_fast_path; /* While there is a queue. */
    bool steals_locally;
    ls_policy *picks; /* NULL for the paper's. */

    LS_OWN_LINE struct shfl_state state;
    uint64_t held_since_ns; /* Only for policies that look at usage. */
};

/* In shfl-policies.c. */
ls_policy *ls_policy_of(const struct ls_settings *settings);
bool ls_shfl_policy_picks(const struct shfl_lock *lock, const struct shfl_qnode *shuffler,
                          const struct shfl_qnode *qnode);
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

static inline bool shfl_may_steal(struct shfl_lock *lock, int socket) {
    return !atomic_load_explicit(&lock->state.tail, memory_order_relaxed) ||
           atomic_load_explicit(&lock->state.socket, memory_order_relaxed) == (uint16_t)socket;
}

static inline bool shfl_fast_path(struct shfl_lock *lock, struct ls_actor me) {
    if (__builtin_expect(lock->steals_locally, 0) &&
        !shfl_may_steal(lock, ls_socket(ls_self(), me)))
        return false;
    return !atomic_load_explicit(&lock->state.no_stealing, memory_order_relaxed) &&
           byte_try(&lock->state.glock);
}

#define SHFL_QNODE(me, waiter)                                                                     \
    {                                                                                              \
        .socket = (uint16_t)(waiter).socket, .reads = (waiter).reads, .tid = (me).tid,             \
        .priority = (waiter).priority, .usage_ns = (waiter).usage_ns                               \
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
