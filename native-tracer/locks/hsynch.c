/* H-Synch, after Fatourou and Kallimanis: one CC-Synch queue for each socket. Their combiners take
 * turns at a global lock, so a whole batch runs on one socket, for threads of that socket.
 */
#include "ccsynch.h"
#include "support/tickets.h"

struct hsynch_lock {
    struct cc_lock cc;
    LS_OWN_LINE struct ls_tickets global;
    struct cc_queue queues[LS_COHORTS];
};

static void hsynch_execute(struct ls_lock *base, ls_section *section, void *argument,
                           struct ls_call call) {
    struct hsynch_lock *lock = (struct hsynch_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    uint32_t socket = (uint32_t)ls_socket(ls_self(), me) % LS_COHORTS;
    TRACE(me, LOCAL_QUEUE, me.tid, socket);

    struct ls_job job = {.section = section, .argument = argument, .call = call};
    bool waited = false;
    struct cc_node *mine = ls_cc_submit(&lock->cc, &lock->queues[socket], me, &job, &waited);
    if (!mine)
        return;

    TRACE(me, LOCAL_HEAD, me.tid, socket);
    waited |= ls_await_ticket(base, me, &lock->global, ls_draw_ticket(&lock->global));
    TRACE(me, GLOBAL_ACQUIRE, me.tid, socket);
    struct cc_node *rest = ls_cc_combine(&lock->cc, me, mine, waited);
    TRACE(me, GLOBAL_RELEASE, me.tid, socket, LS_HAND_OVER_BATCH_END);
    ls_serve_next(&lock->global);
    ls_cc_hand_over(&lock->cc, me, rest);
}

static bool hsynch_init(struct ls_lock *base) {
    for (int socket = 0; socket < LS_COHORTS; socket++)
        ls_cc_init_queue(&((struct hsynch_lock *)base)->queues[socket]);
    return true;
}

const struct ls_algorithm ls_hsynch_algorithm = {
    .name = "hsynch",
    .summary = "H-Synch: a queue of jobs for each socket, under a global lock",
    .family = "delegation",
    .mechanisms = "combining hierarchy parking shares",
    .settings = CC_SETTINGS,
    .size = sizeof(struct hsynch_lock),
    .init = hsynch_init,
    .finish = ls_cc_finish,
    .execute = hsynch_execute,
    .bytes = {.lock = LS_BYTES(1088, struct hsynch_lock, global, queues),
              .waiter = LS_BYTES(56, struct cc_node, job, user)},
};
