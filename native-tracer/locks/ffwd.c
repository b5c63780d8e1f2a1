/* ffwd, after Roghanchi, Eriksson and Basu. A server thread runs every section, as in rcl.c, but
 * moves fewer cache lines. Each client has a request line that only it writes. The clients of one
 * socket share a response line that only the server writes, once for all whom it has just served.
 *
 * Nothing is ever cleared. A client flips a bit to ask, and has its answer when its bit in the
 * response line is the same again.
 */
#include "support/job.h"
#include "support/users.h"
#include "support/word.h"

#include <errno.h>
#include <pthread.h>

/* As in the paper, where a response line has room for so many results. */
#define GROUP_SIZE 15
#define IDLE_SPINS_BEFORE_SLEEP 1024

struct client {
    struct ls_user user;
    struct group *group;
    uint32_t seat;
    LS_OWN_LINE _Atomic uint32_t toggle; /* The request line. */
    struct ls_job job;
};

/* Clients of one socket. A larger socket has several groups. */
struct group {
    LS_OWN_LINE _Atomic uint32_t toggles; /* The response line. */
    LS_OWN_LINE _Atomic(struct group *) next;
    int socket;
    uint32_t number;
    _Atomic uint32_t size;
    struct client *clients[GROUP_SIZE];
};

struct ffwd_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic(struct group *) groups;
    _Atomic uint32_t seating; /* A word that guards the adding of clients and groups. */
    _Atomic uint32_t asleep;
    _Atomic bool stops;
    pthread_t server;
    struct ls_users users;
};

static struct group *follow(_Atomic(struct group *) *link) {
    return atomic_load_explicit(link, memory_order_seq_cst);
}

/* Sequentially consistent, like the client's steps: either the server sees the request after it has
 * set `asleep`, or the client sees `asleep` after it has asked. */
static bool serve_group(struct ffwd_lock *lock, struct ls_actor me, struct group *group) {
    uint32_t size = atomic_load_explicit(&group->size, memory_order_seq_cst), served = 0;
    uint32_t toggles = atomic_load_explicit(&group->toggles, memory_order_relaxed);
    for (uint32_t seat = 0; seat < size; seat++)
        __builtin_prefetch(&group->clients[seat]->toggle);
    for (uint32_t seat = 0; seat < size; seat++) {
        struct client *client = group->clients[seat];
        if (atomic_load_explicit(&client->toggle, memory_order_seq_cst) == (toggles >> seat & 1))
            continue;
        ls_run_job(&lock->base, me, &client->job, false);
        toggles ^= 1U << seat;
        served++;
    }
    if (served == 0)
        return false;
    TRACE(me, ANSWER, me.tid, served, group->number);
    atomic_store_explicit(&group->toggles, toggles, memory_order_release);
    return true;
}

static bool serve_round(struct ffwd_lock *lock, struct ls_actor me) {
    bool found = false;
    for (struct group *group = follow(&lock->groups); group; group = follow(&group->next))
        found |= serve_group(lock, me, group);
    return found;
}

static void *serve(void *argument) {
    struct ffwd_lock *lock = argument;
#ifdef LS_TRACE
    ls_trace_name_thread("server", -1);
#endif
    struct ls_actor me = ls_actor(&lock->base);
    TRACE(me, SERVER, me.tid);
    for (uint64_t spins = 0; !atomic_load_explicit(&lock->stops, memory_order_seq_cst);) {
        if (serve_round(lock, me)) {
            spins = 0;
        } else if (spins < IDLE_SPINS_BEFORE_SLEEP || lock->base.settings.spin_limit == 0) {
            ls_spin(&lock->base, me, &spins);
        } else {
            atomic_store_explicit(&lock->asleep, true, memory_order_seq_cst);
            if (!serve_round(lock, me) && !atomic_load_explicit(&lock->stops, memory_order_seq_cst))
                ls_futex_wait(&lock->asleep, true, 0);
            atomic_store_explicit(&lock->asleep, false, memory_order_relaxed);
            spins = 0;
        }
    }
    return NULL;
}

/* A client's first request: it joins a group of its socket that has room, or starts one. */
static void take_seat(struct ffwd_lock *lock, struct ls_actor me, struct client *client) {
    int socket = ls_socket(ls_self(), me);
    ls_word_take(&lock->base, me, &lock->seating);
    _Atomic(struct group *) *link = &lock->groups;
    uint32_t number = 0;
    struct group *group;
    for (; (group = follow(link)) && (group->socket != socket || group->size == GROUP_SIZE);
         number++)
        link = &group->next;
    if (!group) {
        group = ls_allocate_lines(sizeof *group);
        group->socket = socket;
        group->number = number;
        atomic_store_explicit(link, group, memory_order_seq_cst);
    }
    client->group = group;
    client->seat = atomic_load_explicit(&group->size, memory_order_relaxed);
    group->clients[client->seat] = client;
    atomic_store_explicit(&group->size, client->seat + 1, memory_order_seq_cst);
    ls_word_release(&lock->seating);
}

static void ffwd_execute(struct ls_lock *base, ls_section *section, void *argument,
                         struct ls_call call) {
    struct ffwd_lock *lock = (struct ffwd_lock *)base;
    struct ls_actor me = ls_actor(base);
    struct client *client = ls_user(&lock->users, base, sizeof *client);
    TRACE_REQUEST(me, call);
    if (!client->group)
        take_seat(lock, me, client);

    struct group *group = client->group;
    uint32_t toggle = !atomic_load_explicit(&client->toggle, memory_order_relaxed);
    ls_fill_job(&client->job, me, section, argument, call);
    TRACE(me, POST, me.tid, group->number * GROUP_SIZE + client->seat);
    atomic_store_explicit(&client->toggle, toggle, memory_order_seq_cst);
    ls_rouse_server(&lock->asleep);

    /* Acquire: what the section did is visible afterwards. */
    for (uint64_t spins = 0;
         (atomic_load_explicit(&group->toggles, memory_order_acquire) >> client->seat & 1) !=
         toggle;)
        ls_spin(base, me, &spins);
}

static bool ffwd_init(struct ls_lock *base) {
    int error = pthread_create(&((struct ffwd_lock *)base)->server, NULL, serve, base);
    if (error != 0)
        errno = error;
    return error == 0;
}

static void ffwd_finish(struct ls_lock *base) {
    struct ffwd_lock *lock = (struct ffwd_lock *)base;
    atomic_store_explicit(&lock->stops, true, memory_order_seq_cst);
    ls_rouse_server(&lock->asleep);
    pthread_join(lock->server, NULL);
    for (struct group *group = follow(&lock->groups), *next; group; group = next) {
        next = follow(&group->next);
        ls_free_lines(group);
    }
    ls_free_users(&lock->users);
}

const struct ls_algorithm ls_ffwd_algorithm = {
    .name = "ffwd",
    .summary = "a server that answers a socket's clients in one cache line",
    .family = "delegation",
    .mechanisms = "server shares answers",
    .settings = "spinLimit",
    .size = sizeof(struct ffwd_lock),
    .init = ffwd_init,
    .finish = ffwd_finish,
    .execute = ffwd_execute,
    .bytes = {.lock = LS_BYTES(17, struct ffwd_lock, groups, stops),
              .waiter = LS_BYTES(24, struct client, toggle, job.argument),
              .socket = LS_BYTES(208, struct group, toggles, clients)},
};
