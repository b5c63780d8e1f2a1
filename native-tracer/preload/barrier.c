#include "wait.h"

/* glibc's layout. */
struct barrier {
    uint32_t in, round, count;
};

LS_EXPORT int pthread_barrier_wait(pthread_barrier_t *barrier) {
    struct ls_writer *writer = ls_begin_to_block();
    if (!writer)
        return real.pthread_barrier_wait(barrier);
    uint32_t site = ls_site_of(writer, LS_CALLER, false);
    introduce(writer, barrier, "barrier", "parties", ((const struct barrier *)barrier)->count,
              site);
    struct wait wait = begin_wait(writer, barrier, "barrier", LS_NONE, 0, site);
    int result = real.pthread_barrier_wait(barrier);
    set_outcome(&wait, result == PTHREAD_BARRIER_SERIAL_THREAD ? 0 : result);
    end_wait(&wait);
    return result;
}

LS_EXPORT int pthread_barrier_init(pthread_barrier_t *barrier,
                                   const pthread_barrierattr_t *attributes, unsigned count) {
    struct ls_writer *writer = ls_begin();
    return note_made(writer, barrier, LS_CALLER,
                     real.pthread_barrier_init(barrier, attributes, count));
}

LS_EXPORT int pthread_barrier_destroy(pthread_barrier_t *barrier) {
    struct ls_writer *writer = ls_begin();
    return note_destroyed(writer, barrier, real.pthread_barrier_destroy(barrier));
}
