#include "users.h"
#include "system.h"

/* A thread that has stayed away for this long, bans aside, no longer competes. */
#define ACTIVE_FOR_NS (50000 * LS_NS_PER_US)
#define SECTIONS_PER_RECOUNT 64

static struct ls_user *first_user(struct ls_users *users) {
    return atomic_load_explicit(&users->all, memory_order_acquire);
}

static struct ls_user *add_user(struct ls_users *users, uint64_t thread_serial, size_t size) {
    struct ls_user *user = ls_allocate_lines(size);
    user->thread_serial = thread_serial;
    user->next = atomic_load_explicit(&users->all, memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(&users->all, &user->next, user,
                                                  memory_order_release, memory_order_relaxed))
        continue;
    return user;
}

void *ls_user(struct ls_users *users, const struct ls_lock *lock, size_t size) {
    struct ls_thread *self = ls_self();
    size_t way = lock->serial % LS_USERS_CACHED;
    if (self->users[way].lock_serial != lock->serial) {
        struct ls_user *user = first_user(users);
        while (user && user->thread_serial != self->serial)
            user = user->next;
        self->users[way].user = user ? user : add_user(users, self->serial, size);
        self->users[way].lock_serial = lock->serial;
    }
    return self->users[way].user;
}

void ls_free_users(struct ls_users *users) {
    for (struct ls_user *user = first_user(users), *next; user; user = next) {
        next = user->next;
        ls_free_lines(user);
    }
}

uint32_t ls_count_active(struct ls_users *users, struct ls_user *user, uint64_t now_ns) {
    bool is_back = user->active_until_ns < now_ns;
    user->active_until_ns = now_ns + ACTIVE_FOR_NS;
    if (++users->sections % SECTIONS_PER_RECOUNT == 0 || is_back) {
        users->active = 0;
        for (struct ls_user *other = first_user(users); other; other = other->next)
            users->active += other->active_until_ns >= now_ns ||
                             other->banned_until_ns + ACTIVE_FOR_NS >= now_ns;
    }
    return users->active;
}

void ls_ban(const struct ls_lock *lock, struct ls_users *users, struct ls_user *user,
            struct ls_actor me, uint32_t tid, uint64_t began_ns) {
    uint64_t stamp = STAMP();
    uint64_t now_ns = ls_now_ns();
    uint64_t section_ns = now_ns - began_ns;
    uint32_t threads = ls_count_active(users, user, now_ns);
    users->average_ns += ((double)section_ns - users->average_ns) / (double)users->sections;

    double ban_ns = (double)section_ns * threads - users->average_ns;
    /* A wait in the queue leaves the lock to the others, just as a ban does. */
    uint64_t credit_ns = lock->settings.ban_credit_us * LS_NS_PER_US;
    if (credit_ns > began_ns - user->banned_until_ns)
        credit_ns = began_ns - user->banned_until_ns;
    user->banned_until_ns = now_ns + (ban_ns > 0 ? (uint64_t)ban_ns : 0) - credit_ns;
    if (user->banned_until_ns > now_ns)
        TRACE_AT(stamp, me, BAN, tid, ls_capped(user->banned_until_ns - now_ns),
                 ls_capped(section_ns));
}
