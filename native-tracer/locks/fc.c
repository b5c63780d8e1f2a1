/* Flat combining, after Hendler, Incze, Shavit and Tzafrir.
 *
 * Each thread owns a record in a publication list, and posts its job there. Whoever wins the
 * combiner lock walks the list once and runs every job that it finds. Records that stay idle are
 * unlinked, to keep the walk short, and their owners link them again when they come back.
 */
#include "fc.h"

/* A combiner may miss a job and leave, so a sleeper has to look for itself now and then. */
#define PARK_TIMEOUT_NS (200 * LS_NS_PER_US)

static void link_record(struct fc_list_lock *lock, struct ls_actor me, struct fc_record *record) {
    atomic_store_explicit(&record->is_linked, true, memory_order_relaxed);
    record->tid = me.tid;
    record->next = atomic_load_explicit(&lock->head, memory_order_relaxed);
    uint64_t stamp;
    do
        stamp = STAMP();
    while (!atomic_compare_exchange_weak_explicit(&lock->head, &record->next, record,
                                                  memory_order_release, memory_order_relaxed));
    TRACE_AT(stamp, me, LINK, me.tid);
}

static bool is_banned(const struct fc_list_lock *lock, const struct fc_record *record) {
    return lock->bans && ls_now_ns() < record->owner.user.banned_until_ns;
}

static void serve(struct fc_list_lock *lock, struct ls_actor me, struct fc_record *record,
                  bool waited) {
    struct ls_job *job = &record->owner.job;
    ls_prewake(&lock->fc.base, me, job);
    uint64_t began_ns = lock->bans ? ls_now_ns() : 0;
    ls_run_job(&lock->fc.base, me, job, waited);
    if (lock->bans)
        ls_ban(&lock->fc.base, &lock->fc.users, &record->owner.user, me, job->tid, began_ns);
    atomic_store_explicit(&record->has_job, false, memory_order_relaxed);
    ls_finish_job(&lock->fc.base, me, job);
}

static void combine(struct fc_list_lock *lock, struct ls_actor me, struct fc_record *mine) {
    uint32_t pass = ++lock->pass, count = 0;
    TRACE(me, PASS, me.tid, ls_wrapped(pass));

    struct fc_record *previous = NULL, *next;
    struct fc_record *record = atomic_load_explicit(&lock->head, memory_order_acquire);
    for (; record; record = next) {
        next = record->next;
        uint32_t age = pass - record->last_pass;
        if (atomic_load_explicit(&record->has_job, memory_order_acquire)) {
            record->last_pass = pass;
            if (is_banned(lock, record)) {
                TRACE(me, SCAN, record->tid, LS_SCAN_BANNED);
            } else {
                serve(lock, me, record, mine->owner.waited);
                count += record != mine;
            }
        } else if (previous && age > lock->fc.base.settings.max_age) {
            /* Never the first record: a newcomer may be linking in front of it. */
            TRACE(me, EVICT, record->tid, ls_capped(age));
            previous->next = next;
            atomic_store_explicit(&record->is_linked, false, memory_order_release);
            continue;
        } else {
            TRACE(me, SCAN, record->tid, LS_SCAN_IDLE);
        }
        previous = record;
    }
    ls_fc_resign(&lock->fc, me, count, LS_BATCH_END_END_OF_LIST);
}

void ls_fc_execute(struct ls_lock *base, ls_section *section, void *argument, struct ls_call call) {
    struct fc_list_lock *lock = (struct fc_list_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct fc_record *mine = ls_fc_prepare(&lock->fc, me, sizeof *mine, section, argument, call);
    uint64_t banned_until_ns = mine->owner.user.banned_until_ns;
    TRACE(me, POST, me.tid);
    atomic_store_explicit(&mine->has_job, true, memory_order_release);

    /* A banned thread would combine for others only, so it lets them do that. */
    if (banned_until_ns && ls_now_ns() < banned_until_ns) {
        mine->owner.waited = true;
        ls_wait_until(base, me, banned_until_ns);
    }
    for (uint64_t spins = 0; !fc_is_served(&mine->owner);) {
        /* On each turn, because a combiner may have found the record idle just before the post. */
        if (!atomic_load_explicit(&mine->is_linked, memory_order_acquire))
            link_record(lock, me, mine);
        if (ls_fc_elect_or_wait(&lock->fc, me, &mine->owner, &spins))
            combine(lock, me, mine);
    }
}

/* The election. With a combiner slice, the winner keeps the sole right to combine for a while, even
 * between its own calls, so that the guarded data stays in its cache. */

static bool slice_has_ended(struct fc_lock *lock) {
    return ls_now_ns() >= atomic_load_explicit(&lock->slice_end_ns, memory_order_relaxed);
}

static bool may_combine(struct fc_lock *lock, struct fc_user *mine) {
    return lock->base.settings.combiner_slice_us == 0 ||
           atomic_load_explicit(&lock->slice_owner, memory_order_relaxed) == mine ||
           slice_has_ended(lock);
}

static bool elect(struct fc_lock *lock, struct ls_actor me, struct fc_user *mine) {
    if (!ls_word_is_free(&lock->combiner_lock) || !may_combine(lock, mine) ||
        !ls_word_try(&lock->combiner_lock))
        return false;
    if (fc_is_served(mine) || !may_combine(lock, mine)) {
        ls_word_release(&lock->combiner_lock);
        return false;
    }
    uint64_t slice_ns = lock->base.settings.combiner_slice_us * LS_NS_PER_US;
    if (slice_ns > 0 && slice_has_ended(lock)) {
        TRACE(me, SLICE, me.tid, (uint32_t)slice_ns);
        atomic_store_explicit(&lock->slice_owner, mine, memory_order_relaxed);
        atomic_store_explicit(&lock->slice_end_ns, ls_now_ns() + slice_ns, memory_order_relaxed);
    }
    TRACE(me, BATCH_BEGIN, me.tid);
    return true;
}

bool ls_fc_elect_or_wait(struct fc_lock *lock, struct ls_actor me, struct fc_user *mine,
                         uint64_t *spins) {
    if (elect(lock, me, mine))
        return true;
    mine->waited = true;
    ls_wait_for_job(&lock->base, me, &mine->job, spins, PARK_TIMEOUT_NS);
    return false;
}

void ls_fc_resign(struct fc_lock *lock, struct ls_actor me, uint32_t count,
                  enum ls_batch_end reason) {
    TRACE(me, BATCH_END, me.tid, count, reason);
    ls_word_release(&lock->combiner_lock);
}

void *ls_fc_prepare(struct fc_lock *lock, struct ls_actor me, size_t record_size,
                    ls_section *section, void *argument, struct ls_call call) {
    struct fc_user *mine = ls_user(&lock->users, &lock->base, record_size);
    TRACE_REQUEST(me, call);
    ls_fill_job(&mine->job, me, section, argument, call);
    atomic_store_explicit(&mine->job.status, S_WAITING, memory_order_relaxed);
    mine->waited = false;
    return mine;
}

void ls_fc_finish(struct ls_lock *base) {
    ls_free_users(&((struct fc_lock *)base)->users);
}

const struct ls_algorithm ls_fc_algorithm = {
    .name = "fc",
    .summary = "flat combining: a combiner walks a list of published jobs",
    .family = "delegation",
    .mechanisms = "combining publication parking slices shares",
    .settings = FC_SETTINGS " maxAge",
    .size = sizeof(struct fc_list_lock),
    .finish = ls_fc_finish,
    .execute = ls_fc_execute,
    .bytes = {.lock = LS_BYTES(4, struct fc_lock, combiner_lock, combiner_lock) +
                      LS_BYTES(4, struct fc_list_lock, pass, pass) +
                      LS_BYTES(8, struct fc_list_lock, head, head),
              .waiter = LS_BYTES(112, struct fc_record, owner, next)},
};
