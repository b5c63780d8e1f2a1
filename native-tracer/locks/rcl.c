/* Remote core locking, after Lozi et al. A server thread does nothing but run sections. A client
 * puts its job into its slot of the server's array and waits; the server goes round the array. One
 * server serves any number of locks, and since it is one thread, they need no lock word at all.
 *
 * As in the fair-delegation report, a section that blocks holds up all of the server's locks.
 */
#include "support/job.h"
#include "support/settings.h"
#include "support/thread.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>

#define SLOTS 256
#define IDLE_SPINS_BEFORE_SLEEP 1024

struct rcl_lock {
    struct ls_lock base;
    struct server *server;
    bool announced; /* The trace knows who its server is. */
};

/* On the client's stack. */
struct request {
    struct ls_job job;
    struct rcl_lock *lock;
};

struct server {
    struct {
        LS_OWN_LINE _Atomic(struct request *) request;
    } slots[SLOTS];
    _Atomic uint32_t slots_used;
    _Atomic uint32_t asleep;
    _Atomic bool stops;
    struct ls_lock pace; /* It spins as its first lock would. */
    unsigned locks;
    pthread_t thread;
};

static struct server servers[LS_SERVERS];
static _Thread_local struct server *own_server;

/* Guards each server's `locks` and `thread`. Not a pthread mutex, which might be one of ours. */
static atomic_flag servers_busy = ATOMIC_FLAG_INIT;

static void run(struct rcl_lock *lock, struct ls_actor me, struct ls_job *job) {
    if (!lock->announced)
        TRACE(me, SERVER, me.tid);
    lock->announced = true;
    ls_run_job(&lock->base, me, job, false);
}

/* Sequentially consistent, like the client's steps: either the server sees the job after it has set
 * `asleep`, or the client sees `asleep` after it has posted. */
static bool serve_round(struct server *server) {
    bool found = false;
    uint32_t used = atomic_load_explicit(&server->slots_used, memory_order_seq_cst);
    for (uint32_t slot = 0; slot < used; slot++) {
        struct request *request =
            atomic_load_explicit(&server->slots[slot].request, memory_order_seq_cst);
        if (!request)
            continue;
        struct ls_lock *base = &request->lock->base;
        struct ls_actor me = ls_actor(base);
        ls_prewake(base, me, &request->job);
        run(request->lock, me, &request->job);
        atomic_store_explicit(&server->slots[slot].request, NULL, memory_order_relaxed);
        ls_finish_job(base, me, &request->job);
        found = true;
    }
    return found;
}

static void *serve(void *argument) {
    struct server *server = own_server = argument;
#ifdef LS_TRACE
    char name[16];
    (void)snprintf(name, sizeof name, "server%d", (int)(server - servers));
    ls_trace_name_thread(name, -1);
#endif
    struct ls_actor me = ls_actor(&server->pace);
    for (uint64_t spins = 0; !atomic_load_explicit(&server->stops, memory_order_seq_cst);) {
        if (serve_round(server)) {
            spins = 0;
        } else if (spins < IDLE_SPINS_BEFORE_SLEEP || server->pace.settings.spin_limit == 0) {
            ls_spin(&server->pace, me, &spins);
        } else {
            atomic_store_explicit(&server->asleep, true, memory_order_seq_cst);
            if (!serve_round(server) && !atomic_load_explicit(&server->stops, memory_order_seq_cst))
                ls_futex_wait(&server->asleep, true, 0);
            atomic_store_explicit(&server->asleep, false, memory_order_relaxed);
            spins = 0;
        }
    }
    return NULL;
}

static void post(struct server *server, struct ls_actor me, struct request *request) {
    uint32_t slot = ls_self()->index % SLOTS;
    uint32_t used = atomic_load_explicit(&server->slots_used, memory_order_seq_cst);
    while (used <= slot &&
           !atomic_compare_exchange_weak_explicit(&server->slots_used, &used, slot + 1,
                                                  memory_order_seq_cst, memory_order_seq_cst))
        continue;

    TRACE(me, POST, me.tid, slot);
    /* The slot is taken only where there are more threads than slots. */
    struct request *none = NULL;
    for (uint64_t spins = 0;
         !atomic_compare_exchange_strong_explicit(&server->slots[slot].request, &none, request,
                                                  memory_order_seq_cst, memory_order_relaxed);
         none = NULL)
        ls_spin(&request->lock->base, me, &spins);
    ls_rouse_server(&server->asleep);
}

static void rcl_execute(struct ls_lock *base, ls_section *section, void *argument,
                        struct ls_call call) {
    struct rcl_lock *lock = (struct rcl_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    struct request request = {.lock = lock};
    ls_fill_job(&request.job, me, section, argument, call);
    if (own_server == lock->server) {
        run(lock, me, &request.job); /* A nested section: the server must not wait for itself. */
        return;
    }
    post(lock->server, me, &request);
    ls_await_job(base, me, &request.job);
}

static void lock_servers(void) {
    while (atomic_flag_test_and_set_explicit(&servers_busy, memory_order_acquire))
        ls_raw_syscall(SYS_sched_yield, 0, 0, 0, 0);
}

/* A server starts with its first lock, and ends with its last. */
static bool rcl_init(struct ls_lock *base) {
    struct server *server = ((struct rcl_lock *)base)->server = &servers[base->settings.server];
    int error = 0;
    lock_servers();
    if (server->locks == 0) {
        server->pace.settings = base->settings;
        atomic_store_explicit(&server->stops, false, memory_order_relaxed);
        error = pthread_create(&server->thread, NULL, serve, server);
    }
    server->locks += error == 0;
    atomic_flag_clear_explicit(&servers_busy, memory_order_release);
    if (error != 0)
        errno = error;
    return error == 0;
}

static void rcl_finish(struct ls_lock *base) {
    struct server *server = ((struct rcl_lock *)base)->server;
    lock_servers();
    if (--server->locks == 0) {
        atomic_store_explicit(&server->stops, true, memory_order_seq_cst);
        ls_rouse_server(&server->asleep);
        pthread_join(server->thread, NULL);
    }
    atomic_flag_clear_explicit(&servers_busy, memory_order_release);
}

const struct ls_algorithm ls_rcl_algorithm = {
    .name = "rcl",
    .summary = "remote core locking: one server thread runs the sections of several locks",
    .family = "delegation",
    .mechanisms = "server parking shares",
    .settings = JOB_SETTINGS " server",
    .size = sizeof(struct rcl_lock),
    .init = rcl_init,
    .finish = rcl_finish,
    .execute = rcl_execute,
    .bytes = {.lock = LS_BYTES(8, struct rcl_lock, server, server),
              .waiter = LS_BYTES(20, struct ls_job, section, status) +
                        LS_BYTES(8, struct request, lock, lock)},
};
