/* The program is compiled with -fsanitize=thread, which makes it call a function before each access
 * of memory. These are those functions, in place of the sanitizer's. */
#include "accesses.h"
#include "../locks/support/simulated.h"
#include "shared/real.h"
#include "spinning.h"
#include "traffic.h"

#include <stdatomic.h>
#include <string.h>

/* Around a frame pointer lie the return address and the saved registers. */
enum { SAVED_BELOW = 40, SAVED_ABOVE = 16, EPHEMERAL_STACK_BYTES = 256 << 10 };

static int muted;

void ls_sim_mute(int change) {
    muted += change;
}

static void charge_line(const volatile void *address, enum access access, bool is_atomic,
                        size_t telling_bytes) {
    if (access == ACCESS_UPDATE && current->core != NO_CORE)
        current->clock = later(current->clock, stores_done(current->core));
    thread_sync();
    uintptr_t place = (uintptr_t)address;
    struct line *line = line_find(place);
    uint64_t asked = current->clock;
    if (current->core == NO_CORE) {
        if (line && writes(access))
            line_flush(line, asked);
        return;
    }
    if (!line)
        traffic_add_line(line = line_add(place));
    struct outcome outcome = line_access(line, current->core, access, asked);
    current->clock = outcome.resumes;
    traffic_count(line, access, is_atomic, asked, outcome);

    uint64_t value = 0;
    for (size_t byte = 0; byte < telling_bytes; byte++)
        value = (value << 8 | value >> 56) + ((const volatile uint8_t *)address)[byte];
    turn_note(&current->turn, line, writes(access), value);
    current->turn.has_stalled |=
        outcome.arrives || outcome.resumes > asked + later(machine.atomic, machine.hit);
}

static void charge_range(const volatile char *start, size_t size, enum access access,
                         bool is_atomic, bool is_telling) {
    for (size_t piece; !muted && current && size > 0; start += piece, size -= piece) {
        piece = earlier(size, LINE_BYTES - (uintptr_t)start % LINE_BYTES);
        charge_line(start, access, is_atomic, is_telling ? piece : 0);
    }
}

void charge(const volatile void *address, size_t size, enum access access, bool is_atomic) {
    charge_range(address, size, access, is_atomic, is_atomic || writes(access));
}

void ls_sim_prefetch(const void *address, bool for_writing) {
    charge_range(address, 1, for_writing ? ACCESS_PREFETCH_TO_WRITE : ACCESS_PREFETCH, false,
                 false);
}

static void charge_frame(const char *frame, enum access access) {
    charge_range(frame - SAVED_BELOW, SAVED_BELOW + SAVED_ABOVE, access, false, false);
}

void IN_PLACE_OF(ls_switch_stack)(void **save, void *resume) {
    charge_frame(__builtin_frame_address(0), ACCESS_STORE);
    charge(save, sizeof *save, ACCESS_STORE, false);
    current->clock += machine.stack_switch;
    __real_ls_switch_stack(save, resume);
    charge_frame(__builtin_frame_address(0), ACCESS_LOAD);
}

void IN_PLACE_OF(ls_start_on_stack)(void **save, char *top, void (*function)(void *),
                                    void *argument) {
    if (!line_find((uintptr_t)top - 1) && traffic_place_of(top - 1) != PLACE_STACK)
        traffic_add_place(top - EPHEMERAL_STACK_BYTES, EPHEMERAL_STACK_BYTES, PLACE_STACK, LS_NONE);
    charge_frame(__builtin_frame_address(0), ACCESS_STORE);
    charge(save, sizeof *save, ACCESS_STORE, false);
    current->clock += machine.stack_switch;
    __real_ls_start_on_stack(save, top, function, argument);
    charge_frame(__builtin_frame_address(0), ACCESS_LOAD);
}

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define CALLERS_FRAME (*(const char *const *)__builtin_frame_address(0))

void __tsan_init(void) {
}

void __tsan_func_entry(void *caller) {
    (void)caller;
    charge_frame(CALLERS_FRAME, ACCESS_STORE);
}

void __tsan_func_exit(void) {
    charge_frame(CALLERS_FRAME, ACCESS_LOAD);
}

static bool is_tid(const void *address, size_t size) {
    uint32_t value = 0;
    if (size == sizeof value)
        memcpy(&value, address, sizeof value);
    return is_marked_tid(value);
}

void __tsan_read_range(void *address, size_t size) {
    if (!is_tid(address, size))
        charge(address, size, ACCESS_LOAD, false);
}

void __tsan_write_range(void *address, size_t size) {
    charge(address, size, ACCESS_STORE, false);
}

void *__tsan_memmove(void *to, void *from, size_t size) {
    __tsan_read_range(from, size);
    __tsan_write_range(to, size);
    return memmove(to, from, size);
}

void *__tsan_memcpy(void *to, void *from, size_t size) {
    return __tsan_memmove(to, from, size);
}

void *__tsan_memset(void *to, int byte, size_t size) {
    __tsan_write_range(to, size);
    return memset(to, byte, size);
}

#define PLAIN(prefix, size)                                                                        \
    void prefix##read##size(void *address) {                                                       \
        __tsan_read_range(address, size);                                                          \
    }                                                                                              \
    void prefix##write##size(void *address) {                                                      \
        __tsan_write_range(address, size);                                                         \
    }
#define SIZE(size) PLAIN(__tsan_, size) PLAIN(__tsan_unaligned_, size)
SIZE(1)
SIZE(2)
SIZE(4)
SIZE(8)
SIZE(16)

#define UPDATE(bits, name, result)                                                                 \
    uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t *word, uint##bits##_t value,        \
                                                memory_order order) {                              \
        (void)order;                                                                               \
        charge(word, sizeof *word, ACCESS_UPDATE, true);                                           \
        uint##bits##_t old = *word;                                                                \
        *word = (uint##bits##_t)(result);                                                          \
        return old;                                                                                \
    }

#define COMPARE(bits, strength)                                                                    \
    int __tsan_atomic##bits##_compare_exchange_##strength(                                         \
        uint##bits##_t *word, uint##bits##_t *expected, uint##bits##_t value, memory_order order,  \
        memory_order failure_order) {                                                              \
        uint##bits##_t wanted = *expected;                                                         \
        *expected =                                                                                \
            __tsan_atomic##bits##_compare_exchange_val(word, wanted, value, order, failure_order); \
        return *expected == wanted;                                                                \
    }

/* As on x86, a sequentially consistent store is an exchange. */
#define ATOMIC(bits)                                                                               \
    uint##bits##_t __tsan_atomic##bits##_load(const uint##bits##_t *word, memory_order order) {    \
        (void)order;                                                                               \
        charge(word, sizeof *word, ACCESS_LOAD, true);                                             \
        return *word;                                                                              \
    }                                                                                              \
    void __tsan_atomic##bits##_store(uint##bits##_t *word, uint##bits##_t value,                   \
                                     memory_order order) {                                         \
        charge(word, sizeof *word, order == memory_order_seq_cst ? ACCESS_UPDATE : ACCESS_STORE,   \
               true);                                                                              \
        *word = value;                                                                             \
    }                                                                                              \
    uint##bits##_t __tsan_atomic##bits##_compare_exchange_val(                                     \
        uint##bits##_t *word, uint##bits##_t wanted, uint##bits##_t value, memory_order order,     \
        memory_order failure_order) {                                                              \
        (void)order, (void)failure_order;                                                          \
        charge(word, sizeof *word, ACCESS_UPDATE, true);                                           \
        uint##bits##_t old = *word;                                                                \
        *word = old == wanted ? value : old;                                                       \
        return old;                                                                                \
    }                                                                                              \
    COMPARE(bits, strong)                                                                          \
    COMPARE(bits, weak)                                                                            \
    UPDATE(bits, exchange, value)                                                                  \
    UPDATE(bits, fetch_add, old + value)                                                           \
    UPDATE(bits, fetch_sub, old - value)                                                           \
    UPDATE(bits, fetch_and, (old & value))                                                         \
    UPDATE(bits, fetch_or, old | value)                                                            \
    UPDATE(bits, fetch_xor, old ^ value)                                                           \
    UPDATE(bits, fetch_nand, ~(old & value))
ATOMIC(8)
ATOMIC(16)
ATOMIC(32)
ATOMIC(64)

void __tsan_atomic_thread_fence(memory_order order) {
    if (order == memory_order_seq_cst && !muted && current->core != NO_CORE)
        current->clock = later(current->clock, stores_done(current->core)) + machine.atomic;
}

void __tsan_atomic_signal_fence(memory_order order) {
    (void)order;
}
/* NOLINTEND(bugprone-macro-parentheses) */
