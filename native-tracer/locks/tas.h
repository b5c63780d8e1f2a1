/* What tas and ttas share. */
#ifndef LOCKSCOPE_TAS_H
#define LOCKSCOPE_TAS_H

#include "byte.h"

struct tas_lock {
    struct ls_lock base;
    LS_OWN_LINE _Atomic uint8_t word;
};

bool ls_tas_trylock(struct ls_lock *base, struct ls_call call);
void ls_tas_unlock(struct ls_lock *base, struct ls_call call);

/* Acquire, to pair with the release in unlock. */
static inline bool test_and_set(struct tas_lock *lock) {
    return atomic_exchange_explicit(&lock->word, LOCKED, memory_order_acquire) == UNLOCKED;
}

#endif
