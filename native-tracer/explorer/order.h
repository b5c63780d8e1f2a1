/* C11's happens-before, kept with vector clocks, and the data races that it leaves. */
#ifndef EXPLORER_ORDER_H
#define EXPLORER_ORDER_H

#include "run.h"

#include <stdatomic.h>

enum { READS = 1, WRITES = 2, ATOMIC = 4 };

static inline bool acquires(memory_order order) {
    return order != memory_order_relaxed && order != memory_order_release;
}

static inline bool releases(memory_order order) {
    return order >= memory_order_release;
}

void order_prepare(void);
void order_forget(void);

/* These are of the current thread, at its site. An access faults if it races. */
void order_access(const volatile void *address, size_t size, unsigned how, memory_order order);
void order_fence(memory_order order);

/* All that one thread has done happens before what the other does next. */
void order_pass(int from, int to);

/* Equal for two runs in which each thread has done the same, and read the same writes. */
uint64_t order_history(void);
/* Adds to the current thread's history. */
void order_note(uint64_t fact);
/* The current thread's next step depends on the write that it makes or finds here. */
void order_note_access(const volatile void *address, bool changes);

bool order_was_written(const volatile void *address);

/* Where the thread last used this address, if that is still known, and else NULL. */
const struct site *order_last_use(const volatile void *address, int thread);

/* Adds the last write to this address to the fault's places. */
void order_blame_write(const volatile void *address);

#endif
