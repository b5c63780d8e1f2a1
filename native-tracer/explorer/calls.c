/* Most samples only lock and unlock. So a schedule may have a thread try first, and lock only if
 * that fails, or take a readers-writer lock to read before its section. */
#include "../locks/support/base.h"
#include "../simulator/shared/real.h"
#include "threads.h"

void __real_ls_execute(struct ls_lock *lock, ls_section *section, void *argument);

typedef bool try_call(struct ls_lock *, struct ls_call);
typedef void wait_call(struct ls_lock *, struct ls_call);

static void take(struct ls_lock *lock, try_call *try, wait_call *wait, const void *frame) {
    if (!wait)
        ls_fatal("a function-pointer lock has no lock and unlock calls: use ls_execute");
    current->site = site_of(frame);
    struct ls_call call = {.site = (const void *)(uintptr_t)current->site.frames[0]};
    if (!try || !thread_is_odd("tries") || !try(lock, call))
        wait(lock, call);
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
        __real_ls_execute(lock, section, argument);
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
