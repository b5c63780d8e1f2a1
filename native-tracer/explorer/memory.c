#include "memory.h"
#include "../simulator/shared/real.h"
#include "order.h"
#include "threads.h"

#include <string.h>
#include <sys/mman.h>

enum { MOST_BLOCKS = 1 << 16, LINE = 64, PAGE = 4096, STACK_BYTES = 256 << 10 };
/* As a rule, no more of a stack is ever used. */
enum { STACK_CLEARED = 16 << 10, UNINITIALISED = 0xa5 };
#define ARENA_BYTES ((size_t)1 << 30)

static char *arena, *unused;
static struct block *blocks; /* In the order of their addresses. */
static size_t block_count;

void memory_prepare(void) {
    arena = unused = lasting_memory(ARENA_BYTES);
    blocks = lasting_memory(MOST_BLOCKS * sizeof *blocks);
}

void memory_forget(void) {
    for (struct block *block = blocks; block < blocks + block_count; block++) {
        bool is_deep = block->is_stack && block->end - block->start >= STACK_BYTES;
        char *from = is_deep ? block->end - STACK_CLEARED : block->start;
        memset(from, 0, (size_t)(block->end - from));
    }
}

struct block *memory_allocate(size_t size, size_t alignment) {
    alignment = alignment > LINE ? alignment : LINE;
    size_t offset = ((size_t)(unused - arena) + alignment - 1) / alignment * alignment;
    if (block_count == MOST_BLOCKS || offset > ARENA_BYTES || size >= ARENA_BYTES - offset)
        give_up("one run of it allocates more than 1 GB, or 65,536 times");
    unused = arena + offset + size + 1;
    blocks[block_count] = (struct block){.start = arena + offset, .end = arena + offset + size};
    return &blocks[block_count++];
}

struct block *memory_allocate_stack(void) {
    struct block *stack = memory_allocate(STACK_BYTES, PAGE);
    stack->is_stack = true;
    return stack;
}

static bool holds(const struct block *block, const volatile void *address) {
    return (uintptr_t)address - (uintptr_t)block->start < (size_t)(block->end - block->start);
}

struct block *memory_block_of(const volatile void *address) {
    if ((uintptr_t)address - (uintptr_t)arena >= ARENA_BYTES || block_count == 0)
        return NULL;
    struct block *found = blocks;
    for (size_t count = block_count; count > 1; count -= count / 2)
        if ((uintptr_t)found[count / 2].start <= (uintptr_t)address)
            found += count / 2;
    return holds(found, address) ? found : NULL;
}

void memory_leave_stack(const void *frame) {
    struct block *stack = memory_block_of(frame);
    if (!stack || !stack->is_stack)
        return;
    stack->floor = frame;
    stack->owner = index_of(current);
    stack->site = current->site;
}

void memory_enter_stack(const void *frame) {
    struct block *stack = memory_block_of(frame);
    if (stack)
        stack->floor = NULL;
}

void memory_end_life(struct block *block, const char *death) {
    block->death = death;
    block->owner = index_of(current);
    block->site = current->site;
}

void memory_check(const volatile void *address, const char *does, const void *frame) {
    const struct block *block = memory_block_of(address);
    if (!block)
        return;
    bool is_own = block->is_stack && holds(block, frame);
    if (!block->death && (uintptr_t)address >= (uintptr_t)(is_own ? frame : block->floor))
        return;
    fault_place(index_of(current), does, current->site);
    const char *death = block->death ? block->death : "returned";
    const struct site *used =
        strcmp(death, "freed") != 0 ? order_last_use(address, block->owner) : NULL;
    if (!is_own)
        fault_place(block->owner, death, used ? *used : block->site);
    fault("dead-node", block->is_stack ? "stack" : "");
}

/* Before the first run, the explorer itself calls this and mmap. */
void *IN_PLACE_OF(aligned_alloc)(size_t alignment, size_t size) {
    if (!current)
        return lasting_memory(size);
    return memset(memory_allocate(size, alignment)->start, UNINITIALISED, size);
}

void *IN_PLACE_OF(memalign)(size_t alignment, size_t size) {
    return IN_PLACE_OF(aligned_alloc)(alignment, size);
}

void *IN_PLACE_OF(malloc)(size_t size) {
    return IN_PLACE_OF(aligned_alloc)(LINE, size);
}

int IN_PLACE_OF(posix_memalign)(void **memory, size_t alignment, size_t size) {
    *memory = IN_PLACE_OF(aligned_alloc)(alignment, size);
    return 0;
}

void *IN_PLACE_OF(calloc)(size_t count, size_t size) {
    return memory_allocate(count * size, LINE)->start;
}

static void free_at(void *memory, const void *frame) {
    struct block *block = memory_block_of(memory);
    current->site = site_of(frame);
    memory_check(memory, "frees", frame);
    if (block)
        memory_end_life(block, "freed");
}

void IN_PLACE_OF(free)(void *memory) {
    free_at(memory, __builtin_frame_address(0));
}

void *IN_PLACE_OF(realloc)(void *memory, size_t size) {
    const struct block *old = memory_block_of(memory);
    void *moved = IN_PLACE_OF(malloc)(size);
    size_t had = old ? (size_t)(old->end - old->start) : 0;
    if (old)
        memcpy(moved, memory, had < size ? had : size);
    free_at(memory, __builtin_frame_address(0));
    return moved;
}

void *__real_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset);

void *IN_PLACE_OF(mmap)(void *address, size_t size, int protection, int flags, int fd,
                        off_t offset) {
    if (!current)
        return __real_mmap(address, size, protection, flags, fd, offset);
    if (!(flags & MAP_ANONYMOUS))
        give_up("it maps a file");
    return memory_allocate(size, PAGE)->start;
}

int IN_PLACE_OF(munmap)(void *memory, size_t size) {
    const struct block *block = memory_block_of(memory);
    if (block && block->start == memory && block->end == block->start + size)
        free_at(memory, __builtin_frame_address(0));
    return 0;
}

int IN_PLACE_OF(mprotect)(void *memory, size_t size, int protection) {
    (void)memory, (void)size, (void)protection;
    return 0;
}
