/* Whom a shuffler moves up, if not the waiters of its own socket. Your own policy is one more such
 * function, set as `custom_policy`. */
#include "shfl.h"

/* Urgent threads overtake ordinary ones, whose priority is 0. */
static bool urgent(const struct ls_waiter *shuffler, const struct ls_waiter *waiter) {
    return waiter->priority > 0 && waiter->priority >= shuffler->priority;
}

/* Threads that have had less of the lock overtake those that have had more. */
static bool used_less(const struct ls_waiter *shuffler, const struct ls_waiter *waiter) {
    return waiter->usage_ns <= shuffler->usage_ns;
}

ls_policy *ls_policy_of(const struct ls_settings *settings) {
    switch (settings->policy) {
    case LS_POLICY_PRIORITY:
        return urgent;
    case LS_POLICY_USAGE:
        return used_less;
    case LS_POLICY_CUSTOM:
        return settings->custom_policy;
    default:
        return NULL;
    }
}

static struct ls_waiter waiter_of(const struct shfl_qnode *qnode) {
    return (struct ls_waiter){qnode->socket, qnode->priority, qnode->usage_ns, qnode->reads};
}

bool ls_shfl_policy_picks(const struct shfl_lock *lock, const struct shfl_qnode *shuffler,
                          const struct shfl_qnode *qnode) {
    struct ls_waiter picker = waiter_of(shuffler), waiter = waiter_of(qnode);
    return lock->picks(&picker, &waiter);
}

void ls_shfl_start_clock(struct shfl_lock *lock) {
    lock->held_since_ns = ls_now_ns();
}

void ls_shfl_stop_clock(struct shfl_lock *lock) {
    ls_self()->usage_ns += ls_now_ns() - lock->held_since_ns;
}
