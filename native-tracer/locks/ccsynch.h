/* CC-Synch's job queue, which ccsynch-ban and hsynch use too. The code is in ccsynch.c. */
#ifndef LOCKSCOPE_CCSYNCH_H
#define LOCKSCOPE_CCSYNCH_H

#include "support/job.h"
#include "support/users.h"

#define CC_SETTINGS JOB_SETTINGS " batchLimit"

struct cc_node {
    LS_OWN_LINE struct ls_job job;
    _Atomic(struct cc_node *) next;      /* Set once the job is filled in. */
    struct ls_user *user;                /* Whose job it is. */
    uint32_t appended_by, appended_with; /* A thread and its job's number, for the trace. */
};

struct cc_queue {
    LS_OWN_LINE _Atomic(struct cc_node *) tail; /* Always an empty node. */
    struct cc_node first_node;
};

/* Nodes change hands, so they all live for as long as the lock. */
struct cc_user {
    struct ls_user user;
    struct cc_node *spare; /* NULL stands for `first_node`. */
    struct cc_node first_node;
};

/* The first member of each of these locks. */
struct cc_lock {
    struct ls_lock base;
    bool bans;
    struct ls_users users;
};

struct ccsynch_lock {
    struct cc_lock cc;
    struct cc_queue queue;
};

void ls_cc_init_queue(struct cc_queue *queue);
bool ls_ccsynch_init(struct ls_lock *base);
void ls_cc_finish(struct ls_lock *base);

/* Appends a job and waits. Returns NULL once it has run, or its node if the caller must combine. */
struct cc_node *ls_cc_submit(struct cc_lock *lock, struct cc_queue *queue, struct ls_actor me,
                             const struct ls_job *job, bool *waited);

/* Runs a batch from the caller's own node on, and returns the first node that it has left. */
struct cc_node *ls_cc_combine(struct cc_lock *lock, struct ls_actor me, struct cc_node *mine,
                              bool waited);

/* Makes the next combiner of whoever has that node, or gets it. */
void ls_cc_hand_over(struct cc_lock *lock, struct ls_actor me, struct cc_node *node);

/* All three, once the request has been traced. */
void ls_ccsynch_run(struct ccsynch_lock *lock, struct ls_actor me, const struct ls_job *job,
                    bool waited);

#endif
