/* u-SCL, the scheduler-cooperative lock of Patel et al.
 *
 * A thread that gets the lock owns it for a whole slice: it may take it again and again, and nobody
 * else may, even while it is free. When the slice is over, the thread is banned for as long as it
 * takes every other thread to use as much, and then it queues again.
 */
#include "mcs.h"
#include "support/users.h"
#include "support/word.h"

struct uscl_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint32_t word;
    /* Written under the word. Others read them only as a hint. */
    _Atomic(struct ls_user *) owner;
    _Atomic uint64_t slice_end_ns;
    uint64_t held_since_ns;
    struct ls_users users;
    LS_OWN_LINE mcs_tail tail;
};

static uint64_t slice_end(struct uscl_lock *lock) {
    return atomic_load_explicit(&lock->slice_end_ns, memory_order_relaxed);
}

static bool in_own_slice(struct uscl_lock *lock, struct ls_user *user) {
    return atomic_load_explicit(&lock->owner, memory_order_relaxed) == user &&
           ls_now_ns() < slice_end(lock);
}

static bool reenter(struct uscl_lock *lock, struct ls_user *user) {
    if (!in_own_slice(lock, user) || !ls_word_try(&lock->word))
        return false;
    /* The slice may have ended between the look and the swap, and another may have begun. */
    if (atomic_load_explicit(&lock->owner, memory_order_relaxed) == user)
        return true;
    ls_word_release(&lock->word);
    return false;
}

/* Only the head of the queue calls this, with the word in hand. */
static void begin_slice(struct uscl_lock *lock, struct ls_actor me, struct ls_user *user) {
    uint64_t slice_ns = lock->base.settings.slice_us * LS_NS_PER_US;
    TRACE(me, SLICE, me.tid, (uint32_t)slice_ns);
    uint64_t now_ns = ls_now_ns();
    user->banned_until_ns = now_ns;
    user->usage_ns = 0;
    atomic_store_explicit(&lock->owner, user, memory_order_relaxed);
    atomic_store_explicit(&lock->slice_end_ns, now_ns + slice_ns, memory_order_relaxed);
}

static void sit_out_ban(struct uscl_lock *lock, struct ls_actor me, const struct ls_user *user) {
    uint64_t stamp = STAMP();
    uint64_t now_ns = ls_now_ns();
    if (now_ns >= user->banned_until_ns)
        return;
    TRACE_AT(stamp, me, BAN, me.tid, ls_capped(user->banned_until_ns - now_ns),
             ls_capped(user->usage_ns));
    ls_wait_until(&lock->base, me, user->banned_until_ns);
}

static void uscl_lock(struct ls_lock *base, struct ls_call call) {
    struct uscl_lock *lock = (struct uscl_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_user *user = ls_user(&lock->users, base, sizeof *user);
    TRACE_REQUEST(me, call);

    if (reenter(lock, user)) {
        TRACE_ACQUIRE(me, base, call, 0);
    } else {
        bool waited = ls_now_ns() < user->banned_until_ns;
        sit_out_ban(lock, me, user);
        struct ls_qnode qnode = {.tid = me.tid};
        waited |= mcs_join(base, base->settings.parker, me, &lock->tail, &qnode);
        waited |= ls_now_ns() < slice_end(lock) || !ls_word_is_free(&lock->word);
        ls_wait_until(base, me, slice_end(lock));
        ls_word_take(base, me, &lock->word);
        begin_slice(lock, me, user);
        TRACE_ACQUIRE(me, base, call, ls_contended_if(waited));
        mcs_leave(base, base->settings.parker, me, &lock->tail, &qnode);
    }
    lock->held_since_ns = ls_now_ns();
}

/* It fails during a ban and during another thread's slice, even if nobody holds the lock. */
static bool uscl_trylock(struct ls_lock *base, struct ls_call call) {
    struct uscl_lock *lock = (struct uscl_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_user *user = ls_user(&lock->users, base, sizeof *user);
    struct ls_qnode qnode = {.tid = me.tid};
    uint64_t now_ns = ls_now_ns();

    if (reenter(lock, user)) {
        TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    } else if (now_ns < user->banned_until_ns || now_ns < slice_end(lock) ||
               !ls_word_is_free(&lock->word) || !mcs_try_join(me, &lock->tail, &qnode)) {
        TRACE_TRY_FAIL(me, call);
        return false;
    } else {
        bool taken = now_ns >= slice_end(lock) && ls_word_try(&lock->word);
        if (taken) {
            begin_slice(lock, me, user);
            TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
        } else {
            TRACE(me, ABANDON, me.tid);
        }
        mcs_leave(base, base->settings.parker, me, &lock->tail, &qnode);
        if (!taken)
            return false;
    }
    lock->held_since_ns = ls_now_ns();
    return true;
}

static void uscl_unlock(struct ls_lock *base, struct ls_call call) {
    struct uscl_lock *lock = (struct uscl_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct ls_user *user = atomic_load_explicit(&lock->owner, memory_order_relaxed);
    uint64_t now_ns = ls_now_ns(), held_ns = now_ns - lock->held_since_ns;
    user->usage_ns += held_ns;
    user->banned_until_ns += held_ns * ls_count_active(&lock->users, user, now_ns);
    TRACE_RELEASE(me, base, call);
    ls_word_release(&lock->word);
}

static void uscl_finish(struct ls_lock *base) {
    ls_free_users(&((struct uscl_lock *)base)->users);
}

const struct ls_algorithm ls_uscl_algorithm = {
    .name = "uscl",
    .summary = "u-SCL: a thread owns the lock for a slice, and is then banned",
    .family = "usage-fair",
    .mechanisms = "queue parking slices bans shares",
    .settings = "sliceUs spinLimit parker parkAfter",
    .size = sizeof(struct uscl_lock),
    .refuses_when_free = true,
    .finish = uscl_finish,
    .lock = uscl_lock,
    .trylock = uscl_trylock,
    .unlock = uscl_unlock,
    .bytes = {.lock = LS_BYTES(64, struct uscl_lock, word, users) +
                      LS_BYTES(8, struct uscl_lock, tail, tail),
              .waiter = LS_BYTES(12, struct ls_qnode, next, status) +
                        LS_BYTES(40, struct ls_user, next, active_until_ns),
              .holder = LS_BYTES(40, struct ls_user, next, active_until_ns)},
};
