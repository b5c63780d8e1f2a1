/* The public calls: each finds its caller's address and goes to the lock's algorithm. */
#include "base.h"
#include "settings.h"
#include "tracing.h"
#include "visits.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LS_LOCK_KIND(name) extern const struct ls_algorithm ls_##name##_algorithm;
#include "../registry.def"
#undef LS_LOCK_KIND

const struct ls_algorithm *const ls_algorithms[] = {
#define LS_LOCK_KIND(name) &ls_##name##_algorithm,
#include "../registry.def"
#undef LS_LOCK_KIND
    NULL,
};

#ifdef LS_TRACE
#define CALLER ((struct ls_call){.site = __builtin_return_address(0)})
#else
#define CALLER ((struct ls_call){.site = NULL})
#endif

void ls_fatal(const char *message) {
    (void)fprintf(stderr, "lockscope: %s\n", message);
    abort();
}

/* The lock of a file that was named in place of one of ours. It may have the name of one. */
extern const struct ls_algorithm ls_own_algorithm __attribute__((weak, visibility("hidden")));

bool ls_is_own_algorithm(const struct ls_algorithm *algorithm) {
    return algorithm == &ls_own_algorithm;
}

const struct ls_algorithm *ls_find_algorithm(const char *name) {
    if (&ls_own_algorithm && strcmp(ls_own_algorithm.name, name) == 0)
        return &ls_own_algorithm;
    const struct ls_algorithm *const *algorithm = ls_algorithms;
    while (*algorithm && strcmp((*algorithm)->name, name) != 0)
        algorithm++;
    return *algorithm;
}

struct ls_lock *ls_lock_init(void *memory, const struct ls_algorithm *algorithm, const char *name,
                             const struct ls_settings *settings, const void *address,
                             const void *site) {
    static _Atomic uint64_t serials;
    if (!algorithm || (settings && !ls_settings_valid(settings))) {
        errno = EINVAL;
        return NULL;
    }
    struct ls_lock *lock = memset(memory, 0, algorithm->size);
    lock->algorithm = algorithm;
    lock->settings = settings ? *settings : ls_default_settings();
    if (lock->settings.custom_policy)
        lock->settings.policy = LS_POLICY_CUSTOM;
    lock->serial = atomic_fetch_add_explicit(&serials, 1, memory_order_relaxed) + 1;
#ifdef LS_TRACE
    char described[256];
    ls_settings_describe(&lock->settings, algorithm->settings, described, sizeof described);
    lock->id = ls_trace_define_lock(address, algorithm->name, name, described, site);
#else
    (void)name, (void)address, (void)site;
#endif
    return !algorithm->init || algorithm->init(lock) ? lock : NULL;
}

struct ls_lock *ls_lock_create(const struct ls_algorithm *algorithm, const char *name,
                               const struct ls_settings *settings) {
    if (!algorithm) {
        errno = EINVAL;
        return NULL;
    }
    void *memory = aligned_alloc(LS_CACHE_LINE, ls_whole_lines(algorithm->size));
    if (memory && !ls_lock_init(memory, algorithm, name, settings, memory, CALLER.site)) {
        free(memory);
        return NULL;
    }
    return memory;
}

void ls_lock_finish(struct ls_lock *lock) {
    if (lock->algorithm->execute)
        ls_await_visitors(lock);
    if (lock->algorithm->finish)
        lock->algorithm->finish(lock);
}

void ls_lock_destroy(struct ls_lock *lock) {
    if (lock)
        ls_lock_finish(lock);
    free(lock);
}

static inline const struct ls_algorithm *lockable(const struct ls_lock *lock) {
    if (!lock->algorithm->lock)
        ls_fatal("a function-pointer lock has no lock and unlock calls: use ls_execute");
    return lock->algorithm;
}

void ls_lock(struct ls_lock *lock) {
    lockable(lock)->lock(lock, CALLER);
}

static inline bool try_with(bool (*trylock)(struct ls_lock *, struct ls_call), struct ls_lock *lock,
                            struct ls_call call) {
    if (!trylock)
        ls_fatal("this kind of lock has no trylock");
    return trylock(lock, call);
}

bool ls_trylock(struct ls_lock *lock) {
    return try_with(lockable(lock)->trylock, lock, CALLER);
}

void ls_unlock(struct ls_lock *lock) {
    lockable(lock)->unlock(lock, CALLER);
}

void ls_read_lock(struct ls_lock *lock) {
    const struct ls_algorithm *algorithm = lockable(lock);
    (algorithm->read_lock ? algorithm->read_lock : algorithm->lock)(lock, CALLER);
}

bool ls_read_trylock(struct ls_lock *lock) {
    const struct ls_algorithm *algorithm = lockable(lock);
    return try_with(algorithm->read_lock ? algorithm->read_trylock : algorithm->trylock, lock,
                    CALLER);
}

void ls_read_unlock(struct ls_lock *lock) {
    const struct ls_algorithm *algorithm = lockable(lock);
    (algorithm->read_lock ? algorithm->read_unlock : algorithm->unlock)(lock, CALLER);
}

void ls_execute(struct ls_lock *lock, ls_section *section, void *argument) {
    const struct ls_algorithm *algorithm = lock->algorithm;
    if (algorithm->execute) {
        unsigned visit = ls_begin_visit(ls_self(), lock);
        algorithm->execute(lock, section, argument, CALLER);
        ls_end_visit(ls_self(), lock, visit);
        return;
    }
    algorithm->lock(lock, CALLER);
    section(argument);
    algorithm->unlock(lock, CALLER);
}
