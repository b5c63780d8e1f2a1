/* Flat combining with a priority queue. The combiner acts as a scheduler: it always runs the job of
 * the thread that has used the lock least. Unlike a ban, that never leaves the lock idle.
 *
 * Threads push their jobs onto a lock-free list. Before each choice the combiner moves them into a
 * heap, which needs no synchronisation, because only the combiner touches it.
 */
#include "fc.h"

struct pq_record {
    struct fc_user owner;
    struct pq_record *next_prepared;
    struct pq_record *left, *right; /* A skew heap. */
};

struct pq_lock {
    struct fc_fair_lock fair;
    struct pq_record *heap;
    LS_OWN_LINE _Atomic(struct pq_record *) prepared;
};

static struct pq_record *merge(struct pq_record *one, struct pq_record *other) {
    struct pq_record *root, **link = &root;
    while (one && other) {
        bool other_is_less = other->owner.user.usage_ns < one->owner.user.usage_ns;
        struct pq_record *least = other_is_less ? other : one;
        other = other_is_less ? one : other;
        one = least->right;
        least->right = least->left;
        *link = least;
        link = &least->left;
    }
    *link = one ? one : other;
    return root;
}

static void push_prepared(struct fc_fair_lock *fair, struct ls_actor me, struct fc_user *mine) {
    struct pq_lock *lock = (struct pq_lock *)fair;
    struct pq_record *record = (struct pq_record *)mine;
    TRACE(me, POST, me.tid);
    record->next_prepared = atomic_load_explicit(&lock->prepared, memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(&lock->prepared, &record->next_prepared, record,
                                                  memory_order_release, memory_order_relaxed))
        continue;
}

static struct fc_user *pop_least_used(struct fc_fair_lock *fair, struct ls_actor me) {
    struct pq_lock *lock = (struct pq_lock *)fair;
    struct pq_record *record =
        atomic_exchange_explicit(&lock->prepared, NULL, memory_order_acquire);
    for (; record; record = record->next_prepared) {
        TRACE(me, RANK, record->owner.job.tid, fc_usage_us(&record->owner));
        record->left = record->right = NULL;
        lock->heap = merge(lock->heap, record);
    }
    struct pq_record *least = lock->heap;
    if (!least)
        return NULL;
    TRACE(me, PICK, least->owner.job.tid, fc_usage_us(&least->owner));
    lock->heap = merge(least->left, least->right);
    return &least->owner;
}

/* Jobs may come for ever, so the batch has a limit, and in keeping with the rest it is a time. */
static void combine(struct fc_fair_lock *lock, struct ls_actor me, struct fc_user *mine) {
    struct ls_lock *base = &lock->fc.base;
    uint64_t now_ns = ls_now_ns();
    uint64_t end_ns = now_ns + base->settings.batch_time_us * LS_NS_PER_US;
    uint32_t count = 0;
    while (now_ns < end_ns) {
        ls_script(base, LS_MOMENT_NEXT_JOB);
        struct fc_user *owner = lock->pop_least_used(lock, me);
        if (!owner)
            break;
        if (owner->user.usage_ns > atomic_load_explicit(&lock->floor_ns, memory_order_relaxed))
            atomic_store_explicit(&lock->floor_ns, owner->user.usage_ns, memory_order_relaxed);
        ls_prewake(base, me, &owner->job);
        uint64_t began_ns = ls_now_ns();
        ls_run_job(base, me, &owner->job, mine->waited);
        now_ns = ls_now_ns();
        owner->user.usage_ns += now_ns - began_ns;
        count += owner != mine;
        mine->waited = true;
        ls_finish_job(base, me, &owner->job);
    }
    ls_fc_resign(&lock->fc, me, count,
                 now_ns < end_ns ? LS_BATCH_END_QUEUE_SHORT : LS_BATCH_END_TIME_LIMIT);
}

void ls_fc_fair_execute(struct ls_lock *base, ls_section *section, void *argument,
                        struct ls_call call) {
    struct fc_fair_lock *lock = (struct fc_fair_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct fc_user *mine = ls_fc_prepare(&lock->fc, me, lock->record_size, section, argument, call);
    /* A newcomer starts level with the others, or it would have the lock to itself for long. */
    if (mine->user.usage_ns == 0)
        mine->user.usage_ns = atomic_load_explicit(&lock->floor_ns, memory_order_relaxed);
    lock->insert(lock, me, mine);
    ls_script(base, LS_MOMENT_QUEUED);
    for (uint64_t spins = 0; !fc_is_served(mine);)
        if (ls_fc_elect_or_wait(&lock->fc, me, mine, &spins))
            combine(lock, me, mine);
}

static bool fc_pq_init(struct ls_lock *base) {
    struct fc_fair_lock *lock = (struct fc_fair_lock *)base;
    lock->insert = push_prepared;
    lock->pop_least_used = pop_least_used;
    lock->record_size = sizeof(struct pq_record);
    return true;
}

const struct ls_algorithm ls_fc_pq_algorithm = {
    .name = "fc-pq",
    .summary = "flat combining whose combiner keeps the jobs in a heap by lock usage",
    .family = "usage-fair",
    .mechanisms = "combining ranking parking slices shares",
    .settings = FC_SETTINGS " batchTimeUs",
    .size = sizeof(struct pq_lock),
    .init = fc_pq_init,
    .finish = ls_fc_finish,
    .execute = ls_fc_fair_execute,
    .bytes = {.lock = LS_BYTES(4, struct fc_lock, combiner_lock, combiner_lock) +
                      LS_BYTES(8, struct fc_fair_lock, floor_ns, floor_ns) +
                      LS_BYTES(8, struct pq_lock, heap, heap) +
                      LS_BYTES(8, struct pq_lock, prepared, prepared),
              .waiter = LS_BYTES(112, struct pq_record, owner, right)},
};
