/* POSIX lets a reader read again, even while a writer waits for it to leave. So each thread counts
 * its own read locks, and only the first of them goes to the lock. */
#include "../locks/support/thread.h"
#include "shadow.h"

struct reading {
    uint32_t token; /* The shadow's. */
    uint32_t depth;
};

enum { USUAL_READINGS = 16 };

static LS_THREAD_LOCAL struct {
    struct reading usual[USUAL_READINGS], *more;
    size_t count, room_for_more;
} own;

static struct reading *readings(void) {
    return own.more ? own.more : own.usual;
}

static struct reading *find_reading(const struct shadow *shadow) {
    for (size_t i = own.count; i-- > 0;)
        if (readings()[i].token == shadow->token)
            return &readings()[i];
    return NULL;
}

static void add_reading(const struct shadow *shadow) {
    if (own.count == (own.more ? own.room_for_more : USUAL_READINGS)) {
        own.room_for_more = 4 * own.count;
        own.more = memcpy(ls_map(own.room_for_more * sizeof *own.more), readings(),
                          own.count * sizeof *own.more);
    }
    readings()[own.count++] = (struct reading){shadow->token, 1};
}

static struct shadow *shadow_of(pthread_rwlock_t *rwlock, struct ls_call call) {
    bool prefers_writers = rwlock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    return ls_shadow_of(&(struct original){.address = rwlock,
                                           .identity = (void *)&rwlock->__data.__pad2,
                                           .token = (void *)&rwlock->__data.__pad3,
                                           .owner = &rwlock->__data.__cur_writer,
                                           .has_readers = true,
                                           .prefers_writers = prefers_writers},
                        call.site);
}

static int writer_of(const pthread_rwlock_t *rwlock) {
    return __atomic_load_n(&rwlock->__data.__cur_writer, __ATOMIC_RELAXED);
}

/* Without a deadline, it only tries. */
static int enter(pthread_rwlock_t *rwlock, struct ls_call call, const struct deadline *deadline) {
    struct shadow *shadow = shadow_of(rwlock, call);
    bool reads = call.flags & LS_FLAG_READ;
    struct reading *reading = reads ? find_reading(shadow) : NULL;
    if (reading) {
        reading->depth++;
        ls_note_reentry(shadow, LS_EV_ACQUIRE, call);
        return 0;
    }
    int error = deadline ? ls_take(shadow, call, *deadline) : ls_try_to_take(shadow, call);
    if (error == 0 && reads)
        add_reading(shadow);
    else if (error == 0)
        __atomic_store_n(&rwlock->__data.__cur_writer, ls_own_tid(), __ATOMIC_RELAXED);
    return error;
}

int ls_swapped_rwlock_lock(pthread_rwlock_t *rwlock, unsigned mode, struct deadline deadline,
                           struct ls_caller caller) {
    if (deadline.time && !is_valid(deadline))
        return EINVAL;
    if (writer_of(rwlock) == ls_own_tid())
        return EDEADLK;
    return enter(rwlock, ls_call_from(caller, mode), &deadline);
}

int ls_swapped_rwlock_trylock(pthread_rwlock_t *rwlock, unsigned mode, struct ls_caller caller) {
    return enter(rwlock, ls_call_from(caller, mode), NULL);
}

int ls_swapped_rwlock_unlock(pthread_rwlock_t *rwlock, uintptr_t return_address) {
    struct ls_call call = {.site = (const void *)return_address};
    struct shadow *shadow = shadow_of(rwlock, call);
    if (writer_of(rwlock) != 0) {
        __atomic_store_n(&rwlock->__data.__cur_writer, 0, __ATOMIC_RELAXED);
        ls_give_back(shadow, call);
        return 0;
    }
    /* Without a reading, the read lock is from before a fork, and this shadow has never had it. */
    struct reading *reading = find_reading(shadow);
    call = ls_flagged(call, LS_FLAG_READ);
    if (reading && --reading->depth > 0) {
        ls_note_reentry(shadow, LS_EV_RELEASE, call);
    } else if (reading) {
        *reading = readings()[--own.count];
        ls_give_back(shadow, call);
    }
    return 0;
}
