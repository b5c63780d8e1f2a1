/* Waits for something other than a lock. Most are cancellation points, so each ends in a clean-up
 * handler, which runs on a return and on a cancellation alike. */
#ifndef PRELOAD_WAIT_H
#define PRELOAD_WAIT_H

#include "../swap/swap.h"

struct wait {
    struct ls_writer *writer;
    uint32_t object;
    volatile uint32_t outcome; /* Stays LS_OUTCOME_FAILED if the thread is cancelled. */
};

/* Gives an object that has no id yet the setting `key`=`number`. Read the number before the call:
 * no thread changes the object until its id is published. A signal handler may be the caller. */
static inline void introduce(struct ls_writer *writer, const void *object, const char *kind,
                             const char *key, uint32_t number, uint32_t site) {
    struct ls_marking marking = ls_mark_aside(writer, object);
    if (LS_LIKELY(ls_known_id(marking) != LS_NONE))
        return;
    char text[32], *start = text + sizeof text;
    *--start = '\0';
    do
        *--start = (char)('0' + number % 10);
    while (number /= 10);
    *--start = '=';
    for (size_t i = strlen(key); i-- > 0;)
        *--start = key[i];
    ls_assign_id(writer, object, marking.identity, marking.counters, marking.stamp, kind, start,
                 site);
}

static inline struct wait begin_wait(struct ls_writer *writer, const void *object, const char *kind,
                                     uint32_t mutex, unsigned flags, uint32_t site) {
    uint32_t id = ls_lock_id(writer, ls_mark_aside(writer, object), kind, site);
    ls_emit(writer, LS_EV_WAIT, flags, id, mutex, site);
    return (struct wait){writer, id, LS_OUTCOME_FAILED};
}

/* `error` is 0 or an error number. */
static inline void set_outcome(struct wait *wait, int error) {
    if (error == 0 || error == EOWNERDEAD)
        wait->outcome = LS_OUTCOME_WOKEN;
    else if (error == ETIMEDOUT)
        wait->outcome = LS_OUTCOME_TIMEOUT;
}

static inline void end_wait(void *argument) {
    const struct wait *wait = argument;
    ls_emit(wait->writer, LS_EV_WAIT_END, 0, wait->object, wait->outcome, LS_NONE);
}

/* Call it before the real function: a woken thread may free the object at once. `wakes` is an
 * LS_WAKES_..., or LS_NONE. */
static inline void note_signal(struct ls_writer *writer, const void *object, const char *kind,
                               uint32_t wakes, uint32_t site) {
    uint32_t id = ls_lock_id(writer, ls_mark_aside(writer, object), kind, site);
    ls_emit(writer, LS_EV_SIGNAL, 0, id, wakes, site);
}

#endif
