/* Whom a shuffler moves up. Your own policy is one more such function, set as `custom_policy`. */
#include "shfl.h"

/* The lock and its data stay on one socket for as long as possible. */
static bool same_socket(const struct ls_waiter *shuffler, const struct ls_waiter *waiter) {
    return waiter->socket == shuffler->socket;
}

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
        return same_socket;
    }
}

void ls_shfl_start_clock(struct shfl_lock *lock) {
    lock->held_since_ns = ls_now_ns();
}

void ls_shfl_stop_clock(struct shfl_lock *lock) {
    ls_self()->usage_ns += ls_now_ns() - lock->held_since_ns;
}
