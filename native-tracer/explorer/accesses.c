/* The program is compiled with -fsanitize=thread, which makes it call a function before each access
 * of memory. These are those functions, in place of the sanitizer's.
 *
 * Memory is sequentially consistent, with one exception that C11 allows and real CPUs show: a
 * thread may hold one store back, while later accesses of its own go ahead. */
#include "accesses.h"
#include "../locks/support/simulated.h"
#include "../simulator/shared/real.h"
#include "order.h"
#include "threads.h"

#include <string.h>

/* A loop of plain accesses gives the others a turn now and then, which counts as so many steps. */
enum { PLAIN_TURN = 4096, PLAIN_TURN_STEPS = 256, HELD_FOR_STEPS = 8192, ORDER_BITS = 7 };
enum { LONG_SCAN = 16 };

typedef unsigned __int128 uint128_t;

static struct held {
    volatile void *address; /* NULL while there is none. */
    size_t size;
    uint128_t value;
    memory_order order;
    struct site site;
    int age;
    bool is_local; /* It is to a frame that may return. */
} held_stores[MOST_THREADS];

static uint32_t plain_in_a_row;

/* The latest atomic accesses, while one instruction makes them all at rising addresses. */
static struct {
    uint32_t code, length;
    uintptr_t address;
} scan;

void ls_sim_mute(int change) {
    current->muted += change;
}

static void write_value(volatile void *address, size_t size, uint128_t value) {
    if (memcmp((const void *)address, &value, size) == 0)
        return;
    memcpy((void *)address, &value, size);
    order_note_access(address, true);
    loops_changed(address, size);
}

void accesses_flush(void) {
    struct held *held = &held_stores[index_of(current)];
    volatile void *address = held->address;
    if (!address)
        return;
    held->address = NULL;
    struct site site = current->site;
    current->site = held->site;
    memory_check(address, "writes", __builtin_frame_address(0));
    order_access(address, held->size, ATOMIC | WRITES, held->order);
    write_value(address, held->size, held->value);
    current->site = site;
}

static void flush_if_at(const volatile void *address, size_t size) {
    const struct held *held = &held_stores[index_of(current)];
    if ((uintptr_t)address < (uintptr_t)held->address + held->size &&
        (uintptr_t)held->address < (uintptr_t)address + size)
        accesses_flush();
}

/* Returns whether the access counts. What is there only to be traced does not. */
static inline bool arrive(const volatile void *address, size_t size, const void *frame) {
    if (!current)
        return false;
    outcome->accesses++;
    current->site = site_of(frame);
    if (current->muted)
        flush_if_at(address, size);
    return !current->muted;
}

static void plain(const void *address, size_t size, unsigned how, const void *frame) {
    if (!arrive(address, size, frame))
        return;
    if (++plain_in_a_row > PLAIN_TURN) {
        plain_in_a_row = 0;
        for (int step = 0; step < PLAIN_TURN_STEPS; step++)
            threads_tick(0);
        accesses_flush();
        thread_yield();
    }
    flush_if_at(address, size);
    memory_check(address, how & WRITES ? "writes" : "reads", frame);
    order_access(address, size, how, memory_order_relaxed);
}

/* A long scan of a table would drown the choices that matter in those at its empty slots. */
static bool is_empty_slot(const volatile void *address, unsigned how) {
    bool goes_on = scan.code == current->site.frames[0] && scan.address < (uintptr_t)address;
    scan.length = goes_on ? scan.length + 1 : 0;
    scan.code = current->site.frames[0];
    scan.address = (uintptr_t)address;
    return scan.length > LONG_SCAN && how == READS && !order_was_written(address);
}

/* Other threads may run in here. The access itself must follow at once. */
static bool begin_atomic(const volatile void *address, size_t size, unsigned how,
                         memory_order order, const void *frame) {
    if (!arrive(address, size, frame))
        return false;
    plain_in_a_row = 0;
    if (is_empty_slot(address, how))
        threads_tick(0);
    else if (loop_step(address, size))
        order_note_access(address, false);
    if ((how & WRITES && releases(order)) || ++held_stores[index_of(current)].age > HELD_FOR_STEPS)
        accesses_flush();
    flush_if_at(address, size);
    memory_check(address, how & WRITES ? "writes" : "reads", frame);
    return true;
}

static uint128_t value_at(const volatile void *address, size_t size) {
    uint128_t value = 0;
    memcpy(&value, (const void *)address, size);
    return value;
}

static uint128_t load(const volatile void *address, size_t size, memory_order order,
                      const void *frame) {
    if (begin_atomic(address, size, READS, order, frame))
        order_access(address, size, ATOMIC | READS, order);
    return value_at(address, size);
}

static bool is_on_own_stack(const volatile void *address, const void *frame) {
    return memory_block_of(address) == memory_block_of(frame);
}

static void store(volatile void *address, size_t size, uint128_t value, memory_order order,
                  const void *frame) {
    if (!begin_atomic(address, size, WRITES, order, frame)) {
        memcpy((void *)address, &value, size);
        return;
    }
    struct held *held = &held_stores[index_of(current)];
    if (order != memory_order_seq_cst && thread_is_odd("holds-store") && !held->address &&
        value_at(address, size) != value) {
        *held = (struct held){address, size, value, order, current->site, 0, false};
        held->is_local = is_on_own_stack(address, frame);
        return;
    }
    order_access(address, size, ATOMIC | WRITES, order);
    write_value(address, size, value);
}

static void finish_update(bool counts, volatile void *address, size_t size, uint128_t value,
                          memory_order order) {
    if (!counts) {
        memcpy((void *)address, &value, size);
        return;
    }
    order_access(address, size, ATOMIC | READS | WRITES, order);
    write_value(address, size, value);
}

/* A weak one may fail for no reason. */
static bool compare(volatile void *address, size_t size, void *expected, uint128_t value,
                    memory_order order, memory_order failure_order, bool is_weak,
                    const void *frame) {
    bool counts = begin_atomic(address, size, WRITES, order, frame);
    if (value_at(address, size) == value_at(expected, size)) {
        if (!(counts && is_weak && thread_is_odd("fails-weakly"))) {
            finish_update(counts, address, size, value, order);
            return true;
        }
        /* Trying again is then no spinning: it can succeed although nothing has changed. */
        loop_forget(&current->loop);
    }
    if (counts)
        order_access(address, size, ATOMIC | READS, failure_order);
    memcpy(expected, (const void *)address, size);
    return false;
}

void IN_PLACE_OF(ls_switch_stack)(void **save, void *resume) {
    accesses_flush();
    memory_leave_stack(__builtin_frame_address(0));
    __real_ls_switch_stack(save, resume);
    memory_enter_stack(__builtin_frame_address(0));
}

void IN_PLACE_OF(ls_start_on_stack)(void **save, char *top, void (*function)(void *),
                                    void *argument) {
    accesses_flush();
    memory_leave_stack(__builtin_frame_address(0));
    struct block *stack = memory_block_of(top - 1);
    if (stack && stack->end == top)
        stack->is_stack = true;
    memory_enter_stack(top - 1);
    __real_ls_start_on_stack(save, top, function, argument);
    memory_enter_stack(__builtin_frame_address(0));
}

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define FRAME __builtin_frame_address(0)
/* A compiler may add flags of its own. */
#define ORDER(order) ((memory_order)((order)&ORDER_BITS))

void __tsan_init(void) {
}

void __tsan_func_entry(void *caller) {
    (void)caller;
}

void __tsan_func_exit(void) {
    if (current && held_stores[index_of(current)].is_local)
        accesses_flush();
}

void __tsan_read_range(void *address, size_t size) {
    plain(address, size, READS, FRAME);
}

void __tsan_write_range(void *address, size_t size) {
    plain(address, size, WRITES, FRAME);
}

void *__tsan_memmove(void *to, void *from, size_t size) {
    plain(from, size, READS, FRAME);
    plain(to, size, WRITES, FRAME);
    return memmove(to, from, size);
}

void *__tsan_memcpy(void *to, void *from, size_t size) __attribute__((alias("__tsan_memmove")));

void *__tsan_memset(void *to, int byte, size_t size) {
    plain(to, size, WRITES, FRAME);
    return memset(to, byte, size);
}

#define PLAIN(prefix, size)                                                                        \
    void prefix##read##size(void *address) {                                                       \
        plain(address, size, READS, FRAME);                                                        \
    }                                                                                              \
    void prefix##write##size(void *address) {                                                      \
        plain(address, size, WRITES, FRAME);                                                       \
    }
#define SIZE(size) PLAIN(__tsan_, size) PLAIN(__tsan_unaligned_, size)
SIZE(1)
SIZE(2)
SIZE(4)
SIZE(8)
SIZE(16)

#define UPDATE(type, name, result)                                                                 \
    type name(type *word, type value, int order) {                                                 \
        bool counts = begin_atomic(word, sizeof *word, WRITES, ORDER(order), FRAME);               \
        type old = *word;                                                                          \
        finish_update(counts, word, sizeof *word, (type)(result), ORDER(order));                   \
        return old;                                                                                \
    }

#define COMPARE(type, name, is_weak)                                                               \
    int name(type *word, type *expected, type value, int order, int failure_order) {               \
        return compare(word, sizeof *word, expected, value, ORDER(order), ORDER(failure_order),    \
                       is_weak, FRAME);                                                            \
    }

#define OPERATIONS(type, prefix)                                                                   \
    type prefix##load(const type *word, int order) {                                               \
        return (type)load(word, sizeof *word, ORDER(order), FRAME);                                \
    }                                                                                              \
    void prefix##store(type *word, type value, int order) {                                        \
        store(word, sizeof *word, value, ORDER(order), FRAME);                                     \
    }                                                                                              \
    type prefix##compare_exchange_val(type *word, type wanted, type value, int order,              \
                                      int failure_order) {                                         \
        compare(word, sizeof *word, &wanted, value, ORDER(order), ORDER(failure_order), false,     \
                FRAME);                                                                            \
        return wanted;                                                                             \
    }                                                                                              \
    COMPARE(type, prefix##compare_exchange_strong, false)                                          \
    COMPARE(type, prefix##compare_exchange_weak, true)                                             \
    UPDATE(type, prefix##exchange, value)                                                          \
    UPDATE(type, prefix##fetch_add, old + value)                                                   \
    UPDATE(type, prefix##fetch_sub, old - value)                                                   \
    UPDATE(type, prefix##fetch_and, (old & value))                                                 \
    UPDATE(type, prefix##fetch_or, old | value)                                                    \
    UPDATE(type, prefix##fetch_xor, old ^ value)                                                   \
    UPDATE(type, prefix##fetch_nand, ~(old & value))
OPERATIONS(uint8_t, __tsan_atomic8_)
OPERATIONS(uint16_t, __tsan_atomic16_)
OPERATIONS(uint32_t, __tsan_atomic32_)
OPERATIONS(uint64_t, __tsan_atomic64_)
OPERATIONS(uint128_t, __tsan_atomic128_)

void __tsan_atomic_thread_fence(int order) {
    if (!current || current->muted)
        return;
    if (releases(ORDER(order)))
        accesses_flush();
    order_fence(ORDER(order));
}

void __tsan_atomic_signal_fence(int order) {
    (void)order;
}
/* NOLINTEND(bugprone-macro-parentheses) */
