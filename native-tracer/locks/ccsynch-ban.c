/* CC-Synch with bans. A combiner cannot pass over a job in a queue, so a banned thread holds itself
 * back: the combiner times the job and notes the ban (support/users.c), and the owner sits that out
 * before it appends another.
 */
#include "ccsynch.h"

static void ccsynch_ban_execute(struct ls_lock *base, ls_section *section, void *argument,
                                struct ls_call call) {
    struct ccsynch_lock *lock = (struct ccsynch_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct cc_user *mine = ls_user(&lock->cc.users, base, sizeof *mine);
    TRACE_REQUEST(me, call);

    bool banned = ls_now_ns() < mine->user.banned_until_ns;
    if (banned)
        ls_wait_until(base, me, mine->user.banned_until_ns);
    struct ls_job job = {.section = section, .argument = argument, .call = call};
    ls_ccsynch_run(lock, me, &job, banned);
}

static bool ccsynch_ban_init(struct ls_lock *base) {
    ((struct cc_lock *)base)->bans = true;
    return ls_ccsynch_init(base);
}

const struct ls_algorithm ls_ccsynch_ban_algorithm = {
    .name = "ccsynch-ban",
    .summary = "CC-Synch in which a thread sits out a ban before it queues again",
    .family = "usage-fair",
    .mechanisms = "combining jobs parking bans shares",
    .settings = CC_SETTINGS " banCreditUs",
    .size = sizeof(struct ccsynch_lock),
    .init = ccsynch_ban_init,
    .finish = ls_cc_finish,
    .execute = ccsynch_ban_execute,
    .bytes = {.lock = LS_BYTES(8, struct cc_queue, tail, tail) +
                      LS_BYTES(56, struct cc_node, job, user) +
                      LS_BYTES(20, struct ls_users, sections, active),
              .waiter = LS_BYTES(56, struct cc_node, job, user)},
};
