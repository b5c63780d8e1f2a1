/* An MCS lock with a bug, for the lesson on exploring schedules. It passes nearly every run.
 *
 *     lockscope explore counter --lock samples/own-lock/hasty-mcs.c -o fault.locktrace
 */
#include <lockscope/algorithm.h>

struct node {
    LS_OWN_LINE _Atomic(struct node *) next;
    _Atomic bool waits;
    uint32_t tid;
};

struct queue {
    struct ls_lock base;
    LS_OWN_LINE _Atomic(struct node *) tail;
};

/* One node for each thread, so a thread can hold only one of these locks at a time. */
static _Thread_local struct node *mine;

static void join(struct queue *q, struct ls_actor me) {
    mine->next = NULL;
    mine->waits = true;
    struct node *prev;
    prev = atomic_exchange(&q->tail, mine);
    uint32_t tid = prev ? prev->tid : LS_NONE;
    TRACE(me, ENQUEUE, me.tid, tid);
    if (prev)
        prev->next = mine;
    for (uint64_t n = 0; prev && mine->waits;)
        ls_spin(&q->base, me, &n);
}

static void leave(struct queue *q, struct ls_actor me) {
    struct node *next = mine->next;
    if (next) {
        TRACE(me, HEAD, next->tid);
        next->waits = false;
    } else {
        q->tail = NULL;
        TRACE(me, QUEUE_EMPTY, me.tid);
    }
}

static void hasty_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    if (!mine) {
        mine = ls_allocate_lines(sizeof *mine);
        mine->tid = me.tid;
    }
    join((struct queue *)base, me);
    TRACE_ACQUIRE(me, base, call, ls_contended_if(!mine->waits));
}

static void hasty_unlock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    leave((struct queue *)base, me);
}

const struct ls_algorithm hasty_mcs_algorithm = {
    .name = "hasty-mcs",
    .summary = "a queue in which each waiter spins on its own node",
    .mechanisms = "queue",
    .size = sizeof(struct queue),
    .lock = hasty_lock,
    .unlock = hasty_unlock,
};
