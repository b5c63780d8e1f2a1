/* What the flat-combining locks share: the election of a combiner. The code is in fc.c. */
#ifndef LOCKSCOPE_FC_H
#define LOCKSCOPE_FC_H

#include "support/job.h"
#include "support/users.h"
#include "support/word.h"

#define FC_SETTINGS JOB_SETTINGS " combinerSliceUs"

/* The first member of each thread's record. */
struct fc_user {
    struct ls_user user;
    struct ls_job job;
    bool waited; /* For the present job. Only the owner uses it. */
};

/* The first member of each of these locks. */
struct fc_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint32_t combiner_lock;
    _Atomic(struct fc_user *) slice_owner;
    _Atomic uint64_t slice_end_ns;
    LS_OWN_LINE struct ls_users users;
};

/* Traces the request, and returns the caller's record with the job filled in. */
void *ls_fc_prepare(struct fc_lock *lock, struct ls_actor me, size_t record_size,
                    ls_section *section, void *argument, struct ls_call call);

/* One turn of a waiter's loop. Returns true if that made it the combiner, its job still to run. */
bool ls_fc_elect_or_wait(struct fc_lock *lock, struct ls_actor me, struct fc_user *mine,
                         uint64_t *spins);

/* `count` is the number of other threads' jobs that the combiner has run. */
void ls_fc_resign(struct fc_lock *lock, struct ls_actor me, uint32_t count,
                  enum ls_batch_end reason);

void ls_fc_finish(struct ls_lock *base);

static inline bool fc_is_served(struct fc_user *mine) {
    return ls_status(&mine->job.status) == S_SERVED;
}

/* The publication list, for fc and fc-ban. */

struct fc_record {
    struct fc_user owner;
    _Atomic bool has_job;
    _Atomic bool is_linked;
    uint32_t tid;
    uint32_t last_pass; /* The last one in which it had a job. */
    struct fc_record *next;
};

struct fc_list_lock {
    struct fc_lock fc;
    bool bans;
    uint32_t pass;
    LS_OWN_LINE _Atomic(struct fc_record *) head;
};

void ls_fc_execute(struct ls_lock *base, ls_section *section, void *argument, struct ls_call call);

/* Order by usage, for fc-pq and fc-skiplist. The code is in fc-pq.c. */

struct fc_fair_lock {
    struct fc_lock fc;
    _Atomic uint64_t floor_ns; /* The greatest usage at which a job has been picked. */
    void (*insert)(struct fc_fair_lock *lock, struct ls_actor me, struct fc_user *mine);
    /* Only the combiner calls it. NULL if no job waits. */
    struct fc_user *(*pop_least_used)(struct fc_fair_lock *lock, struct ls_actor me);
    size_t record_size;
};

void ls_fc_fair_execute(struct ls_lock *base, ls_section *section, void *argument,
                        struct ls_call call);

static inline uint32_t fc_usage_us(const struct fc_user *owner) {
    return ls_capped(owner->user.usage_ns / LS_NS_PER_US);
}

#endif
