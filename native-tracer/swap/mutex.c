/* A swapped mutex keeps its owner and its count where glibc does, so that destroying a held one
 * still fails, a debugger still shows who has it, and a forked child knows that it is held. */
#include "../preload/mutex.h"
#include "../locks/tc.h"
#include "shadow.h"

#define POKE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)

const char *ls_unswappable_kind(const pthread_mutex_t *mutex) {
    int kind = PEEK(mutex->__data.__kind);
    if (LS_LIKELY(!(kind & (KIND_ROBUST | KIND_INHERIT | KIND_PROTECT | KIND_SHARED))))
        return NULL;
    if (kind == KIND_DESTROYED)
        return "destroyed mutex";
    if (kind & (KIND_INHERIT | KIND_PROTECT)) {
        /* The kernel must see the thread that glibc takes for the owner. */
        atomic_store_explicit(&ls_tc_never_delegates, true, memory_order_relaxed);
        return "priority mutex";
    }
    return kind & KIND_ROBUST ? "robust mutex" : "shared mutex";
}

static struct shadow *shadow_of(pthread_mutex_t *mutex, struct ls_call call) {
    struct ls_mark *mark = (void *)&mutex->__data.__list;
    return ls_shadow_of(&(struct original){.address = mutex,
                                           .identity = &mark->identity,
                                           .token = &mark->counters.seq,
                                           .owner = &mutex->__data.__owner},
                        call.site);
}

static bool is_own(const pthread_mutex_t *mutex, int type) {
    return (PEEK(mutex->__data.__kind) & KIND_TYPE) == type &&
           PEEK(mutex->__data.__owner) == ls_own_tid();
}

static int reenter(pthread_mutex_t *mutex, struct ls_call call) {
    if (mutex->__data.__count == UINT32_MAX)
        return EAGAIN;
    mutex->__data.__count++;
    ls_note_reentry(shadow_of(mutex, call), LS_EV_ACQUIRE, call);
    return 0;
}

static int own_unless(int error, pthread_mutex_t *mutex) {
    if (error == 0) {
        POKE(mutex->__data.__owner, ls_own_tid());
        mutex->__data.__count = mutex->__data.__nusers = 1;
    }
    return error;
}

int ls_swapped_mutex_lock(pthread_mutex_t *mutex, struct deadline deadline, struct ls_caller caller,
                          unsigned flags) {
    if (deadline.clock != CLOCK_REALTIME && deadline.clock != CLOCK_MONOTONIC)
        return EINVAL;
    struct ls_call call = ls_call_from(caller, flags);
    if (is_own(mutex, PTHREAD_MUTEX_RECURSIVE))
        return reenter(mutex, ls_flagged(call, flags_of(deadline)));
    if (is_own(mutex, PTHREAD_MUTEX_ERRORCHECK))
        return EDEADLK;
    return own_unless(ls_take(shadow_of(mutex, call), call, deadline), mutex);
}

int ls_swapped_mutex_trylock(pthread_mutex_t *mutex, struct ls_caller caller) {
    struct ls_call call = ls_call_from(caller, 0);
    if (is_own(mutex, PTHREAD_MUTEX_RECURSIVE))
        return reenter(mutex, ls_flagged(call, LS_FLAG_TRY));
    return own_unless(ls_try_to_take(shadow_of(mutex, call), call), mutex);
}

int ls_swapped_mutex_unlock(pthread_mutex_t *mutex, uintptr_t return_address, unsigned flags) {
    if (!is_owner_or_unchecked(mutex, (uint32_t)ls_own_tid()))
        return EPERM;
    /* Programs get away with this under glibc, and a queue lock would not survive it. */
    if (PEEK(mutex->__data.__owner) == 0)
        return 0;
    struct ls_call call = {.site = (const void *)return_address, .flags = (uint8_t)flags};
    struct shadow *shadow = shadow_of(mutex, call);
    if (recursion_flag(mutex)) {
        mutex->__data.__count--;
        ls_note_reentry(shadow, LS_EV_RELEASE, call);
        return 0;
    }
    /* The word is set only if glibc took the mutex, before this library had started. */
    POKE(mutex->__data.__lock, 0);
    mutex->__data.__count = mutex->__data.__nusers = 0;
    POKE(mutex->__data.__owner, 0);
    ls_give_back(shadow, call);
    return 0;
}

uint32_t ls_swapped_mutex_id(pthread_mutex_t *mutex, struct ls_caller caller) {
    return shadow_of(mutex, ls_call_from(caller, 0))->lock->id;
}
