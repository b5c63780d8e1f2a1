/* The only memory that a lock takes from malloc while it is in use. */
#include "thread.h"

#include <stdlib.h>
#include <string.h>

void *ls_allocate_lines(size_t size) {
    void *memory = aligned_alloc(LS_CACHE_LINE, ls_whole_lines(size));
    if (!memory)
        ls_fatal("out of memory");
    return memset(memory, 0, size);
}

void ls_free_lines(void *memory) {
    free(memory);
}
