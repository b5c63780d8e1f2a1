/* Two levels of MCS queues, which hmcs and cst share. The code is in hmcs.c. */
#ifndef LOCKSCOPE_HMCS_H
#define LOCKSCOPE_HMCS_H

#include "mcs.h"
#include "support/visits.h"

/* One socket's part of the lock. */
struct hmcs_socket {
    LS_OWN_LINE mcs_tail tail;
    mcs_holder holder;
    LS_OWN_LINE uint32_t number; /* Every socket reads these two. */
    struct hmcs_socket *next;    /* In cst's list. */
    /* It stands for the whole socket in the global queue, and belongs to the local queue's head. */
    struct ls_qnode delegate;
};

struct hmcs_lock {
    struct ls_lock base;
    enum ls_parker parker; /* In a socket's queue. In the global one, nobody parks. */

    LS_OWN_LINE mcs_tail global;
    _Atomic(struct hmcs_socket *) sockets; /* Only cst has this list. */
    struct hmcs_socket *owner;             /* The holder's. The holder itself may migrate. */
};

/* These trace everything but the request. */
void ls_hmcs_acquire(struct hmcs_lock *lock, struct hmcs_socket *socket, struct ls_actor me,
                     struct ls_call call);
bool ls_hmcs_try(struct hmcs_lock *lock, struct hmcs_socket *socket, struct ls_actor me,
                 struct ls_call call);
void ls_hmcs_unlock(struct ls_lock *base, struct ls_call call);

#endif
