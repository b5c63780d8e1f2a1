/* glibc's mutex, as the yardstick. Its waiters sleep in the kernel, in no order that we can see. */
#include "support/tracing.h"

#include <pthread.h>

struct mutex_lock {
    struct ls_lock base;
    LS_OWN_LINE pthread_mutex_t mutex;
};

static pthread_mutex_t *mutex_of(struct ls_lock *base) {
    return &((struct mutex_lock *)base)->mutex;
}

static bool mutex_init(struct ls_lock *base) {
    return pthread_mutex_init(mutex_of(base), NULL) == 0;
}

static void mutex_finish(struct ls_lock *base) {
    pthread_mutex_destroy(mutex_of(base));
}

static void mutex_lock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    /* Only a trace needs to know whether the mutex was free. */
    bool was_free = LS_TRACING && pthread_mutex_trylock(mutex_of(base)) == 0;
    if (!was_free)
        pthread_mutex_lock(mutex_of(base));
    TRACE_ACQUIRE(me, base, call, ls_contended_if(!was_free));
}

static bool mutex_trylock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    if (pthread_mutex_trylock(mutex_of(base)) != 0) {
        TRACE_TRY_FAIL(me, call);
        return false;
    }
    TRACE_ACQUIRE(me, base, call, LS_FLAG_TRY);
    return true;
}

static void mutex_unlock(struct ls_lock *base, struct ls_call call) {
    struct ls_actor me = ls_actor(base);
    TRACE_RELEASE(me, base, call);
    pthread_mutex_unlock(mutex_of(base));
}

const struct ls_algorithm ls_pthread_algorithm = {
    .name = "pthread",
    .summary = "glibc's mutex: waiters sleep in the kernel",
    .family = "simple",
    .blocks = true,
    .size = sizeof(struct mutex_lock),
    .init = mutex_init,
    .finish = mutex_finish,
    .lock = mutex_lock,
    .trylock = mutex_trylock,
    .unlock = mutex_unlock,
    .bytes = {.lock = 40 /* On x86-64. */},
};
