/* What can be set on a lock. Each algorithm heeds some of these; docs/locks.md says which. */
#ifndef LOCKSCOPE_SETTINGS_H
#define LOCKSCOPE_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What a shuffling policy knows of a thread in the queue. */
struct ls_waiter {
    int socket;
    int priority;
    uint64_t usage_ns; /* How long it has held ShflLocks whose policy is `usage` or custom. */
    bool reads;
};

/* Whether the shuffler moves `waiter` up into its group. It runs on a waiting thread, and must not
 * block or take locks. */
typedef bool ls_policy(const struct ls_waiter *shuffler, const struct ls_waiter *waiter);

enum ls_policy_name { LS_POLICY_NUMA, LS_POLICY_PRIORITY, LS_POLICY_USAGE, LS_POLICY_CUSTOM };
enum ls_parker {
    LS_PARKER_SPIN,
    LS_PARKER_BLOCK,
    LS_PARKER_SPIN_THEN_BLOCK,
    LS_PARKER_WHEN_CPU_IS_SHORT, /* No value of `parker`: some locks choose it themselves. */
};

/* The moments at which a script may watch a lock, or hold a thread back. */
enum ls_moment {
    LS_MOMENT_QUEUED,      /* The caller has linked its node or published its job. */
    LS_MOMENT_SCAN,        /* The caller is about to shuffle. */
    LS_MOMENT_ROLE_PASSED, /* The caller has passed the shuffler's role on. */
    LS_MOMENT_NEXT_JOB,    /* The caller, a combiner, is about to choose a job. */
};

/* Start from ls_default_settings(). A switch is 0 or 1. */
struct ls_settings {
    uint32_t spin_limit;    /* Spins between yields; 0 never yields. */
    uint32_t park_after;    /* Spins before a waiter parks. */
    uint32_t parker;        /* enum ls_parker */
    uint32_t early_wake;    /* Wake a sleeper shortly before its turn. */
    uint32_t batch_limit;   /* The longest run of grouped, combined or same-socket waiters. */
    uint32_t shuffle;       /* Shuffle at all. */
    uint32_t policy;        /* enum ls_policy_name */
    uint32_t pass_role;     /* Pass the shuffler's role to the last of the group. */
    uint32_t resume_scan;   /* The next shuffler goes on where the last one stopped. */
    uint32_t stealing;      /* Newcomers may take a free lock ahead of the queue. */
    uint32_t direct_switch; /* Switch from one waiter's stack straight to the next one's. */
    uint32_t prefetch;      /* Cache lines of the next waiter's stack to prefetch. */
    uint32_t numa;          /* Combine only waiters of the combiner's socket. */
    uint32_t move_tls;      /* Move the thread pointer with the stack. */
    uint32_t delay_release; /* Put an out-of-order release off, as the TCLocks paper does. */
    uint32_t max_age;       /* Passes after which an idle record leaves the list. */
    uint32_t ban_credit_us; /* How much waiting since the last ban counts towards the next. */
    uint32_t batch_time_us; /* How long a combiner serves jobs in order of usage. */
    uint32_t
        combiner_slice_us; /* How long one thread keeps the right to combine; 0 for no slice. */
    uint32_t slice_us;     /* How long one thread keeps the right to the lock. */
    uint32_t server;       /* Locks with the same number share a server thread. */

    ls_policy *custom_policy; /* Replaces `policy`. */
    /* Under a TCLock it runs on the ephemeral stack, and must leave thread-local storage alone. */
    void (*script)(enum ls_moment moment);

    uint32_t park_always;    /* Park even if no other thread wants the CPU. */
    uint32_t local_stealing; /* Only threads of the head's socket may steal. */
    uint32_t backoff;        /* The most pauses between two looks of a job's spinning owner. */
    uint32_t stale_us;       /* A waiter that is silent for longer counts as preempted. */
    uint32_t linger;         /* Spins that an unlock waits for a taker, before it wakes anyone. */
    uint32_t spin_ns;        /* The longest that a waiter spins before it sleeps. */
    uint32_t inhibit; /* Bias stays off for this many times as long as its revocation took. */
};

struct ls_settings ls_default_settings(void);

/* Applies one "name=value", such as "batchLimit=16". On failure, says why in `error`. */
bool ls_settings_set(struct ls_settings *settings, const char *assignment, char *error,
                     size_t error_size);

#ifdef __cplusplus
}
#endif

#endif
