/* Most samples only lock and unlock. So a schedule may have a thread try first, and lock only if
 * that fails, or take a readers-writer lock to read before its section. And sections take time,
 * some threads' three times as much, so that a lock which measures them has something to go by. */
#include "../locks/support/base.h"
#include "../simulator/shared/real.h"
#include "threads.h"

void __real_ls_execute(struct ls_lock *lock, ls_section *section, void *argument);

enum { SECTION_NS = 2000 };

static uint64_t own_section_ns(void) {
    return index_of(current) % 2 ? SECTION_NS : 3 * SECTION_NS;
}

struct timed_section {
    ls_section *section;
    void *argument;
    uint64_t ns;
};

static void run_timed(void *argument) {
    const struct timed_section *timed = argument;
    now_ns += timed->ns;
    timed->section(timed->argument);
}

typedef bool try_call(struct ls_lock *, struct ls_call);
typedef void wait_call(struct ls_lock *, struct ls_call);

static void take(struct ls_lock *lock, try_call *try, wait_call *wait, const void *frame) {
    if (!wait)
        ls_fatal("a function-pointer lock has no lock and unlock calls: use ls_execute");
    current->site = site_of(frame);
    struct ls_call call = {.site = (const void *)(uintptr_t)current->site.frames[0]};
    uint64_t ns = own_section_ns();
    if (!try || !thread_is_odd("tries") || !try(lock, call))
        wait(lock, call);
    now_ns += ns;
}

static void take_to_read(struct ls_lock *lock, const void *frame) {
    const struct ls_algorithm *algorithm = lock->algorithm;
    if (algorithm->read_lock)
        take(lock, algorithm->read_trylock, algorithm->read_lock, frame);
    else
        take(lock, algorithm->trylock, algorithm->lock, frame);
}

void IN_PLACE_OF(ls_lock)(struct ls_lock *lock) {
    take(lock, lock->algorithm->trylock, lock->algorithm->lock, __builtin_frame_address(0));
}

void IN_PLACE_OF(ls_read_lock)(struct ls_lock *lock) {
    take_to_read(lock, __builtin_frame_address(0));
}

void IN_PLACE_OF(ls_execute)(struct ls_lock *lock, ls_section *section, void *argument) {
    const struct ls_algorithm *algorithm = lock->algorithm;
    if (algorithm->execute) {
        __real_ls_execute(lock, run_timed,
                          &(struct timed_section){section, argument, own_section_ns()});
        return;
    }
    struct ls_call call = {.site = __builtin_return_address(0)};
    current->site = HERE;
    if (algorithm->read_lock && thread_is_odd("reads-first")) {
        take_to_read(lock, __builtin_frame_address(0));
        algorithm->read_unlock(lock, call);
    }
    take(lock, algorithm->trylock, algorithm->lock, __builtin_frame_address(0));
    section(argument);
    algorithm->unlock(lock, call);
}
