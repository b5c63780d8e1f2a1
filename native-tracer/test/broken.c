/* A DELIBERATELY BROKEN lock, to show that `lockscope check` notices. It tests its word and sets it
 * in two steps, and both threads are made to test before either sets. */
#include "../../samples/support/sample.h"
#include "../locks/tas.h"

#include <pthread.h>

static struct sample sample = {.lock = "tas", .threads = 2};
static struct ls_lock *lock;
static pthread_barrier_t both;

static void broken_lock(struct ls_lock *base, struct ls_call call) {
    struct tas_lock *tas = (struct tas_lock *)base;
    struct ls_actor me = ls_actor(base);
    TRACE_REQUEST(me, call);
    for (uint64_t spins = 0; atomic_load(&tas->word) != UNLOCKED;)
        ls_spin(base, me, &spins);
    pthread_barrier_wait(&both);
    atomic_store_explicit(&tas->word, LOCKED, memory_order_relaxed);
    TRACE_ACQUIRE(me, base, call, 0);
}

static const struct ls_algorithm BROKEN = {.name = "deliberately-broken",
                                           .size = sizeof(struct tas_lock),
                                           .lock = broken_lock,
                                           .unlock = ls_tas_unlock};

static void meet_inside(int thread) {
    (void)thread;
    ls_lock(lock);
    pthread_barrier_wait(&both);
    ls_unlock(lock);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample.algorithm = &BROKEN;
    pthread_barrier_init(&both, NULL, (unsigned)sample.threads);
    lock = sample_lock(&sample, "broken_lock");
    sample_run(&sample, meet_inside);
    ls_lock_destroy(lock);
    return 0;
}
