/* A ticket lock as a part of a larger one. Any thread may release it. See ../ticket.c. */
#ifndef LOCKSCOPE_SUPPORT_TICKETS_H
#define LOCKSCOPE_SUPPORT_TICKETS_H

#include "waiting.h"

/* A hierarchical lock has this many local parts. Further sockets share them. */
#define LS_COHORTS 8

struct ls_tickets {
    _Atomic uint32_t next, serving;
};

static inline uint32_t ls_draw_ticket(struct ls_tickets *tickets) {
    return atomic_fetch_add_explicit(&tickets->next, 1, memory_order_relaxed);
}

/* Draws one only if it is being served. */
static inline bool ls_try_ticket(struct ls_tickets *tickets, uint32_t *ticket) {
    *ticket = atomic_load_explicit(&tickets->serving, memory_order_acquire);
    return atomic_compare_exchange_strong_explicit(&tickets->next, ticket, *ticket + 1,
                                                   memory_order_relaxed, memory_order_relaxed);
}

/* Tells whether it had to wait. */
static inline bool ls_await_ticket(const struct ls_lock *lock, struct ls_actor me,
                                   struct ls_tickets *tickets, uint32_t ticket) {
    uint64_t spins = 0;
    while (atomic_load_explicit(&tickets->serving, memory_order_acquire) != ticket)
        ls_spin(lock, me, &spins);
    return spins > 0;
}

static inline bool ls_has_waiters(struct ls_tickets *tickets) {
    return atomic_load_explicit(&tickets->next, memory_order_relaxed) !=
           atomic_load_explicit(&tickets->serving, memory_order_relaxed) + 1;
}

static inline void ls_serve_next(struct ls_tickets *tickets) {
    uint32_t ticket = atomic_load_explicit(&tickets->serving, memory_order_relaxed);
    atomic_store_explicit(&tickets->serving, ticket + 1, memory_order_release);
}

#endif
