/* A test-and-set lock in one byte, for the locks whose papers count every one. */
#ifndef LOCKSCOPE_BYTE_H
#define LOCKSCOPE_BYTE_H

#include "support/word.h"

static inline bool byte_is_free(_Atomic uint8_t *byte) {
    return atomic_load_explicit(byte, memory_order_relaxed) == UNLOCKED;
}

/* Acquire, to pair with byte_release: the last section's writes are visible in this one. */
static inline bool byte_try(_Atomic uint8_t *byte) {
    uint8_t expected = UNLOCKED;
    return atomic_compare_exchange_strong_explicit(byte, &expected, LOCKED, memory_order_acquire,
                                                   memory_order_relaxed);
}

static inline void byte_release(_Atomic uint8_t *byte) {
    atomic_store_explicit(byte, UNLOCKED, memory_order_release);
}

#endif
