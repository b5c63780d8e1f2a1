/* A test-and-set word, on its own or in front of a queue. */
#ifndef LOCKSCOPE_SUPPORT_WORD_H
#define LOCKSCOPE_SUPPORT_WORD_H

#include "waiting.h"

enum { UNLOCKED, LOCKED };

static inline bool ls_word_is_free(_Atomic uint32_t *word) {
    return atomic_load_explicit(word, memory_order_relaxed) == UNLOCKED;
}

/* Acquire, to pair with ls_word_release: the last section's writes are visible in this one. */
static inline bool ls_word_try(_Atomic uint32_t *word) {
    uint32_t expected = UNLOCKED;
    return atomic_compare_exchange_strong_explicit(word, &expected, LOCKED, memory_order_acquire,
                                                   memory_order_relaxed);
}

static inline void ls_word_take(const struct ls_lock *lock, struct ls_actor me,
                                _Atomic uint32_t *word) {
    for (uint64_t spins = 0; !ls_word_is_free(word) || !ls_word_try(word);)
        ls_spin(lock, me, &spins);
}

static inline void ls_word_release(_Atomic uint32_t *word) {
    atomic_store_explicit(word, UNLOCKED, memory_order_release);
}

#endif
