/* Thread-local storage for threads that take turns on one real thread. Each gets a copy of that
 * thread's, and the real thread pointer moves with the turn. So a thread-local variable has another
 * address in each thread, and a lock may link it into a queue. */
#ifndef SIMULATOR_STORAGE_H
#define SIMULATOR_STORAGE_H

#include <lockscope/trace.h>
#include <stddef.h>

struct storage {
    struct ls_context context;
    void *thread_pointer;
};

/* Call it once, before the program's code runs. Returns the real thread's own storage. */
struct storage storage_begin(void);

/* The bytes that one copy takes. */
size_t storage_size(void);

/* Makes a fresh copy in `memory`, which begins a cache line. */
struct storage *storage_make(void *memory);

void storage_use(const struct storage *storage);

#endif
