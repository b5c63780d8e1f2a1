/* A readers-writer word with a blocking ShflLock, wlock, as its gate. shfl-rw.c has the code, and
 * tc-rw.c and bravo.c use it too. */
#ifndef LOCKSCOPE_RW_H
#define LOCKSCOPE_RW_H

#include "shfl.h"

/* The word. Its low byte is not 0 while a writer holds the lock. */
#define WRITER 0xffU
#define WRITER_WAITS 0x100U
#define ONE_READER 0x200U

struct rw_gate {
    struct shfl_lock *wlock;
    _Atomic uint32_t *word;
    bool traces_queue; /* Whether wlock's queue is the one that the trace shows. */
};

struct shfl_rw_lock {
    struct shfl_lock wlock;
    LS_OWN_LINE _Atomic uint32_t word;
};

static inline struct rw_gate shfl_rw_gate(struct ls_lock *base) {
    struct shfl_rw_lock *lock = (struct shfl_rw_lock *)base;
    return (struct rw_gate){&lock->wlock, &lock->word, true};
}

void ls_rw_read_lock(struct rw_gate gate, struct ls_actor me, struct ls_call call);
bool ls_rw_read_trylock(struct rw_gate gate, struct ls_actor me, struct ls_call call);
void ls_rw_read_unlock(struct rw_gate gate, struct ls_actor me, struct ls_call call);

/* A writer's slow path. It touches no thread-local storage. */
void ls_rw_wait_to_write(struct rw_gate gate, struct ls_actor me, struct ls_waiter waiter);

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the writer's byte comes first");

/* Only the writer's own byte: readers and the next writer may be changing the others. */
static inline void rw_release_writer(_Atomic uint32_t *word) {
    atomic_store_explicit((_Atomic uint8_t *)word, UNLOCKED, memory_order_release);
}

#endif
