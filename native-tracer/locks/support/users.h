/* What a lock keeps for each thread that has used it, until the lock is destroyed. */
#ifndef LOCKSCOPE_SUPPORT_USERS_H
#define LOCKSCOPE_SUPPORT_USERS_H

#include "thread.h"

/* The first member of a lock's own record. */
struct ls_user {
    struct ls_user *next;
    uint64_t thread_serial;
    /* Only whoever holds the lock writes these, and only while the user waits or holds it. */
    uint64_t usage_ns;
    uint64_t banned_until_ns;
    uint64_t active_until_ns;
};

struct ls_users {
    _Atomic(struct ls_user *) all;
    /* The lock guards the rest. */
    uint64_t sections;
    double average_ns;
    uint32_t active;
};

/* The calling thread's record: `size` bytes, zeroed at first, on cache lines of their own. */
void *ls_user(struct ls_users *users, const struct ls_lock *lock, size_t size);

void ls_free_users(struct ls_users *users);

/* How many threads compete for the lock, `user` among them. The lock must be held. */
uint32_t ls_count_active(struct ls_users *users, struct ls_user *user, uint64_t now_ns);

/* Charges thread `tid` for a section that began at `began_ns` and has just ended, by banning it for
 * max(0, section × threads − average section), less any credit. The lock must be held. */
void ls_ban(const struct ls_lock *lock, struct ls_users *users, struct ls_user *user,
            struct ls_actor me, uint32_t tid, uint64_t began_ns);

#endif
