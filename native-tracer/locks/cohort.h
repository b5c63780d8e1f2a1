/* The steps of a cohort lock, which cohort-rw uses too. The code is in cohort.c. */
#ifndef LOCKSCOPE_COHORT_H
#define LOCKSCOPE_COHORT_H

#include "support/thread.h"
#include "support/tickets.h"

struct cohort {
    LS_OWN_LINE struct ls_tickets local;
    uint32_t turns; /* Sections that it has had under the global lock; 0 if it lacks that. */
};

struct cohort_lock {
    struct ls_lock base;
    LS_OWN_LINE struct ls_tickets global;
    uint32_t owner; /* The holder's socket. The holder itself may migrate. */
    struct cohort cohorts[LS_COHORTS];
};

static inline uint32_t cohort_number(struct ls_actor me) {
    return (uint32_t)ls_socket(ls_self(), me) % LS_COHORTS;
}

/* Takes the local lock and the global one, and tells whether that took a wait. */
bool ls_cohort_enter(struct cohort_lock *lock, struct ls_actor me);

/* Takes both if they are free, and if `is_clear`, which may be NULL, then agrees. */
bool ls_cohort_try(struct cohort_lock *lock, struct ls_actor me,
                   bool (*is_clear)(struct cohort_lock *lock));

void ls_cohort_unlock(struct ls_lock *base, struct ls_call call);

#endif
