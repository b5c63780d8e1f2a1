/* Lockscope's locks behind one interface. docs/locks.md is the manual.
 *
 * Any thread may use any lock with no set-up call. Built with LS_TRACE, the locks write events
 * for the recorder; built without it, they hold no trace of tracing.
 */
#ifndef LOCKSCOPE_LOCK_H
#define LOCKSCOPE_LOCK_H

#include <lockscope/settings.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LS_CACHE_LINE 64

struct ls_lock;

/* Where a lock is called from, for the trace. A wrapper passes its own caller on. */
struct ls_call {
    const void *site; /* A return address, or NULL. */
    uint8_t flags;    /* enum ls_flag, added to the call's events. */
    uint8_t muted;    /* 1 << kind, for a request or a failed try that the wrapper writes itself. */
};

typedef void ls_section(void *argument);

/* The bytes that an algorithm needs, as the papers count them: without Lockscope's settings, what
 * only a trace uses, and the padding that gives the whole a cache line of its own. */
struct ls_footprint {
    uint32_t lock;
    uint32_t waiter; /* For each thread that waits. */
    uint32_t holder; /* What that thread has to keep during its section. */
    uint32_t socket; /* Allocated for each socket that uses the lock. */
};

/* One kind of lock. Operations that it does not have are NULL. The tools read this declaration from
 * the source text too, so the first four are written out as strings. See algorithm.h. */
struct ls_algorithm {
    const char *name;
    const char *summary;    /* One line on how it works. */
    const char *family;     /* The group that it is listed in. */
    const char *mechanisms; /* What is replayed, checked and drawn, between spaces. */
    bool blocks;            /* Its waiters sleep. */
    const char *settings;   /* The names of those that it heeds, between spaces. */
    size_t size;
    bool refuses_when_free; /* Its trylock may fail although nobody holds or is about to. */
    bool (*init)(struct ls_lock *lock); /* On zeroed memory. */
    void (*finish)(struct ls_lock *lock);

    void (*lock)(struct ls_lock *lock, struct ls_call call);
    bool (*trylock)(struct ls_lock *lock, struct ls_call call);
    void (*unlock)(struct ls_lock *lock, struct ls_call call);

    void (*read_lock)(struct ls_lock *lock, struct ls_call call);
    bool (*read_trylock)(struct ls_lock *lock, struct ls_call call);
    void (*read_unlock)(struct ls_lock *lock, struct ls_call call);

    /* A function-pointer lock has this one alone. */
    void (*execute)(struct ls_lock *lock, ls_section *section, void *argument, struct ls_call call);

    struct ls_footprint bytes; /* Optional. `size` is what to allocate. */
};

/* Every algorithm, then NULL. */
extern const struct ls_algorithm *const ls_algorithms[];

/* NULL if none has that name. */
const struct ls_algorithm *ls_find_algorithm(const char *name);

/* `name` labels the lock in a trace. It and `settings` may be NULL. Returns NULL and sets errno on
 * failure: EINVAL for a NULL algorithm or a setting out of range. */
struct ls_lock *ls_lock_create(const struct ls_algorithm *algorithm, const char *name,
                               const struct ls_settings *settings);
void ls_lock_destroy(struct ls_lock *lock);

/* The same in the caller's memory: algorithm->size bytes, aligned to LS_CACHE_LINE. A trace knows
 * the lock by `address`, and gives `site` as the place where it was made. */
struct ls_lock *ls_lock_init(void *memory, const struct ls_algorithm *algorithm, const char *name,
                             const struct ls_settings *settings, const void *address,
                             const void *site);
void ls_lock_finish(struct ls_lock *lock);

/* On a function-pointer lock, these six abort with a message. */
void ls_lock(struct ls_lock *lock);
bool ls_trylock(struct ls_lock *lock);
void ls_unlock(struct ls_lock *lock);
/* A lock that knows no readers takes them one at a time. */
void ls_read_lock(struct ls_lock *lock);
bool ls_read_trylock(struct ls_lock *lock);
void ls_read_unlock(struct ls_lock *lock);

/* Runs section(argument) under any lock, perhaps on another thread, and returns once it has run. */
void ls_execute(struct ls_lock *lock, ls_section *section, void *argument);

/* What the policies see of the calling thread. A socket of -1, the default, is that of its CPU.
 * While a recorder runs, the recorder decides on sockets. */
void ls_thread_set_socket(int socket);
void ls_thread_set_priority(int priority);

#ifdef __cplusplus
}
#endif

#endif
