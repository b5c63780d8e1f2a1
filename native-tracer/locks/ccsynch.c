/* CC-Synch, after Fatourou and Kallimanis: a first-in, first-out queue of jobs that also elects the
 * combiner, with no lock.
 *
 * The tail is always an empty node. A thread swaps its spare node for that one, and puts its job
 * there. If it finds the node marked ready, nobody is combining, and it does so itself.
 */
#include "ccsynch.h"

/* Acquire: the node's job was filled in before this link was set. */
static struct cc_node *next_of(struct cc_node *node) {
    return atomic_load_explicit(&node->next, memory_order_acquire);
}

struct cc_node *ls_cc_submit(struct cc_lock *lock, struct cc_queue *queue, struct ls_actor me,
                             const struct ls_job *job, bool *waited) {
    struct cc_user *mine = ls_user(&lock->users, &lock->base, sizeof *mine);
    struct cc_node *empty = mine->spare ? mine->spare : &mine->first_node;
    atomic_store_explicit(&empty->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&empty->job.status, S_WAITING, memory_order_relaxed);
    if (LS_TRACING) {
        empty->appended_by = me.tid;
        empty->appended_with = ls_wrapped(++ls_self()->jobs);
    }

    /* Release publishes the empty node, and acquire sees the one that we get for it. */
    struct cc_node *node = atomic_exchange_explicit(&queue->tail, empty, memory_order_acq_rel);
    TRACE(me, JOB, me.tid, node->appended_by, node->appended_with);
    mine->spare = node;
    node->user = &mine->user;
    ls_fill_job(&node->job, me, job->section, job->argument, job->call);
    atomic_store_explicit(&node->next, empty, memory_order_release);
    ls_script(&lock->base, LS_MOMENT_QUEUED);

    *waited |= ls_status(&node->job.status) != S_READY;
    return ls_await_job(&lock->base, me, &node->job) == S_READY ? node : NULL;
}

struct cc_node *ls_cc_combine(struct cc_lock *lock, struct ls_actor me, struct cc_node *mine,
                              bool waited) {
    struct ls_lock *base = &lock->base;
    TRACE(me, BATCH_BEGIN, me.tid);
    struct cc_node *node = mine, *next;
    uint32_t count = 0;
    /* Without a limit, the combiner might never get back to its own work. */
    for (; count < base->settings.batch_limit && (next = next_of(node)); node = next) {
        ls_script(base, LS_MOMENT_NEXT_JOB);
        ls_prewake(base, me, &node->job);
        uint64_t began_ns = lock->bans ? ls_now_ns() : 0;
        ls_run_job(base, me, &node->job, waited);
        if (lock->bans)
            ls_ban(base, &lock->users, node->user, me, node->job.tid, began_ns);
        ls_finish_job(base, me, &node->job);
        count += node != mine;
    }
    TRACE(me, BATCH_END, me.tid, count,
          count < base->settings.batch_limit ? LS_BATCH_END_QUEUE_SHORT : LS_BATCH_END_BATCH_LIMIT);
    return node;
}

void ls_cc_hand_over(struct cc_lock *lock, struct ls_actor me, struct cc_node *node) {
    if (!next_of(node)) {
        /* The node has no job yet, so we do not know whose it will be. */
        uint32_t waiting = S_WAITING;
        if (atomic_compare_exchange_strong_explicit(&node->job.status, &waiting, S_READY,
                                                    memory_order_acq_rel, memory_order_acquire))
            return;
        for (uint64_t spins = 0; !next_of(node);)
            ls_spin(&lock->base, me, &spins);
    }
    TRACE(me, HEAD, node->job.tid);
    ls_tell(lock->base.settings.parker, me, &node->job.status, node->job.tid, S_READY);
}

void ls_ccsynch_run(struct ccsynch_lock *lock, struct ls_actor me, const struct ls_job *job,
                    bool waited) {
    struct cc_node *mine = ls_cc_submit(&lock->cc, &lock->queue, me, job, &waited);
    if (mine)
        ls_cc_hand_over(&lock->cc, me, ls_cc_combine(&lock->cc, me, mine, waited));
}

static void ccsynch_execute(struct ls_lock *base, ls_section *section, void *argument,
                            struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct ls_job job = {.section = section, .argument = argument, .call = call};
    ls_ccsynch_run((struct ccsynch_lock *)base, me, &job, false);
}

void ls_cc_init_queue(struct cc_queue *queue) {
    queue->first_node.appended_by = queue->first_node.appended_with = LS_NONE;
    atomic_init(&queue->first_node.job.status, S_READY);
    atomic_init(&queue->tail, &queue->first_node);
}

bool ls_ccsynch_init(struct ls_lock *base) {
    ls_cc_init_queue(&((struct ccsynch_lock *)base)->queue);
    return true;
}

void ls_cc_finish(struct ls_lock *base) {
    ls_free_users(&((struct cc_lock *)base)->users);
}

const struct ls_algorithm ls_ccsynch_algorithm = {
    .name = "ccsynch",
    .summary = "CC-Synch: a queue of jobs, whose head is the combiner",
    .family = "delegation",
    .mechanisms = "combining jobs parking shares",
    .settings = CC_SETTINGS,
    .size = sizeof(struct ccsynch_lock),
    .init = ls_ccsynch_init,
    .finish = ls_cc_finish,
    .execute = ccsynch_execute,
    .bytes = {.lock = LS_BYTES(8, struct cc_queue, tail, tail) +
                      LS_BYTES(56, struct cc_node, job, user),
              .waiter = LS_BYTES(56, struct cc_node, job, user)},
};
