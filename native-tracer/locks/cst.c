/* The CST lock, after Kashyap, Min and Kim. It has the two levels of hmcs.c, with two changes:
 *
 * 1. A socket's part, its snode, is made when a thread of that socket first comes. So a lock that
 *    one socket uses stays small, and each snode lies in its socket's own memory.
 * 2. A waiter that has spun for long enough parks, if another thread wants its CPU.
 */
#include "hmcs.h"

/* Finds the caller's snode, or makes it. Snodes stay until the lock is destroyed. */
static struct hmcs_socket *own_snode(struct hmcs_lock *lock, struct ls_actor me) {
    uint32_t number = (uint32_t)ls_socket(ls_self(), me);
    struct hmcs_socket *first = atomic_load_explicit(&lock->sockets, memory_order_acquire);
    for (struct hmcs_socket *made = NULL;;) {
        struct hmcs_socket *snode = first;
        while (snode && snode->number != number)
            snode = snode->next;
        if (snode) {
            if (made)
                ls_free_lines(made); /* A neighbour was quicker. */
            return snode;
        }
        made = made ? made : ls_allocate_lines(sizeof *made);
        made->number = number;
        made->next = first;
        uint64_t stamp = STAMP();
        /* Release publishes the snode, and acquire sees those of others. */
        if (atomic_compare_exchange_strong_explicit(&lock->sockets, &first, made,
                                                    memory_order_acq_rel, memory_order_acquire)) {
            TRACE_AT(stamp, me, COHORT_MADE, me.tid, number, sizeof *made);
            return made;
        }
    }
}

static void cst_lock(struct ls_lock *base, struct ls_call call) {
    struct hmcs_lock *lock = (struct hmcs_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    ls_hmcs_acquire(lock, own_snode(lock, me), me, call);
}

static bool cst_trylock(struct ls_lock *base, struct ls_call call) {
    struct hmcs_lock *lock = (struct hmcs_lock *)base;
    struct ls_actor me = ls_actor(base);
    return ls_hmcs_try(lock, own_snode(lock, me), me, call);
}

static bool cst_init(struct ls_lock *base) {
    ((struct hmcs_lock *)base)->parker = ls_sparing_parker(&base->settings);
    return true;
}

static void cst_finish(struct ls_lock *base) {
    ls_await_visitors(base);
    struct hmcs_socket *snode =
        atomic_load_explicit(&((struct hmcs_lock *)base)->sockets, memory_order_acquire);
    for (struct hmcs_socket *next; snode; snode = next) {
        next = snode->next;
        ls_free_lines(snode);
    }
}

const struct ls_algorithm ls_cst_algorithm = {
    .name = "cst",
    .summary = "a blocking hierarchical lock, whose socket parts are made on demand",
    .family = "numa",
    .mechanisms = "hierarchy parking links snodes",
    .blocks = true,
    .settings = "batchLimit spinLimit parkAfter parkAlways earlyWake",
    .size = sizeof(struct hmcs_lock),
    .refuses_when_free = true,
    .init = cst_init,
    .finish = cst_finish,
    .lock = cst_lock,
    .trylock = cst_trylock,
    .unlock = ls_hmcs_unlock,
    .bytes = {.lock = LS_BYTES(24, struct hmcs_lock, global, owner),
              .waiter = LS_BYTES(16, struct ls_qnode, next, turns),
              .holder = LS_BYTES(16, struct ls_qnode, next, turns),
              .socket = LS_BYTES(192, struct hmcs_socket, tail, delegate)},
};
