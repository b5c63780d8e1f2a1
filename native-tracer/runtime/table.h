/* A hash table that only grows, for any thread or signal handler to use without a lock. */
#ifndef LOCKSCOPE_TABLE_H
#define LOCKSCOPE_TABLE_H

#include "writer.h"

#pragma GCC visibility push(hidden)

/* Each level has 8 times the slots of the one before, and takes the keys that found that crowded.
 */
enum { LS_TABLE_LEVELS = 6, LS_TABLE_FIRST_BITS = 11 };

struct ls_slot {
    _Atomic uint64_t key;
    _Alignas(8) unsigned char value[24];
};

struct ls_table {
    struct ls_slot *_Atomic levels[LS_TABLE_LEVELS];
};

static inline uint64_t ls_hash(uint64_t key) {
    return key * 0x9e3779b97f4a7c15;
}

/* Folds one more word into a key. */
static inline uint64_t ls_mix(uint64_t key, uint64_t word) {
    uint64_t hash = ls_hash(key);
    return (hash ^ hash >> 32) + word;
}

void *ls_table_search(struct ls_table *table, uint64_t key, bool add);

/* The value of `key`, which must not be 0. A value that is added starts zeroed and never moves.
 * Returns NULL if the key is missing and is not to be added, or if memory has run out. */
LS_INLINE void *ls_table_value(struct ls_table *table, uint64_t key, bool add) {
    struct ls_slot *slots = atomic_load_explicit(&table->levels[0], memory_order_acquire);
    if (LS_LIKELY(slots)) {
        struct ls_slot *slot = &slots[ls_hash(key) >> (64 - LS_TABLE_FIRST_BITS)];
        if (LS_LIKELY(atomic_load_explicit(&slot->key, memory_order_relaxed) == key))
            return slot->value;
    }
    return ls_table_search(table, key, add);
}

#pragma GCC visibility pop
#endif
