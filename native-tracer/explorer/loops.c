#include "loops.h"
#include "threads.h"

#include <string.h>

/* A function may be called a few times over, and one that reads the clock often. */
enum { REPEATS_OF_A_LOOP = 3, CLOCK_REPEATS_OF_A_LOOP = 12, ENDLESS_SLOTS = 1 << 12 };
/* While a thread waits for a time, each step adds this part of the wait so far. */
enum { HASTE = 16, LONGEST_STEP_NS = 20000 };

static uint64_t *endless;
static uint32_t longest_patience;

void loops_prepare(uint32_t patience) {
    longest_patience = patience;
    endless = lasting_memory(ENDLESS_SLOTS * sizeof *endless);
}

bool loop_may_end(const struct loop *loop) {
    return endless[loop->name % ENDLESS_SLOTS] != loop->name;
}

void loop_forget(struct loop *loop) {
    loop->count = 0;
    loop->patience = 0;
    loop->is_chosen = loop->reads_clock = false;
    loop->since_ns = 0;
}

void loop_persist(struct loop *loop, uint32_t steps) {
    loop->patience = steps;
    loop->is_chosen = false;
    if (!loop->since_ns)
        loop->since_ns = now_ns;
}

void loop_tire(struct loop *loop) {
    loop_persist(loop, longest_patience);
    loop->is_chosen = true;
}

static bool anyone_sleeps_for_a_time(void) {
    for (const struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (thread->state == SLEEPING && thread->deadline != NEVER)
            return true;
    return false;
}

static uint64_t haste(const struct loop *loop) {
    if (!loop->reads_clock && (loop->is_chosen || !anyone_sleeps_for_a_time()))
        return 0;
    uint64_t ns = (now_ns - loop->since_ns) / HASTE;
    return ns < LONGEST_STEP_NS ? ns : LONGEST_STEP_NS;
}

static uint64_t value_at(const volatile void *address, size_t size) {
    uint64_t halves[2] = {0, 0};
    if (address)
        memcpy(halves, (const void *)address, size);
    return halves[0] + 3 * halves[1];
}

static struct loop_step *find(struct loop *loop, const volatile void *address) {
    for (struct loop_step *step = loop->steps; step < loop->steps + loop->count; step++)
        if (step->address == address && step->code == current->site.frames[0])
            return step;
    return NULL;
}

static void add(struct loop *loop, const volatile void *address, size_t size) {
    struct loop_step *step = find(loop, address);
    if (!step && loop->count == LONGEST_LOOP)
        loop_forget(loop);
    if (!step)
        step = &loop->steps[loop->count++];
    *step = (struct loop_step){current->site.frames[0], 0, (uint32_t)size, address,
                               value_at(address, size)};
}

static void stop(struct loop *loop) {
    if (loop->is_chosen)
        endless[loop->name % ENDLESS_SLOTS] = loop->name;
    loop->is_chosen = false;
    loop->name = mix(mix(0, current->site.frames[0]), current->site.frames[1]) >> 8;
    thread_stop(SPINNING, NULL, NEVER);
}

bool loop_step(const volatile void *address, size_t size) {
    struct loop *loop = &current->loop;
    struct loop_step *step = find(loop, address);
    bool is_same = step && step->value == value_at(address, size);
    if (step && loop->patience > 0) {
        loop->patience--;
        loop->reads_clock |= !address;
        step->value = value_at(address, size);
        threads_tick(haste(loop));
        return !is_same;
    }
    threads_tick(0);
    if (is_same) {
        if (++step->repeats >= (address ? REPEATS_OF_A_LOOP : CLOCK_REPEATS_OF_A_LOOP))
            stop(loop);
        if (loop->count > 0)
            return false;
    } else {
        if (loop->patience > 0 && address)
            loop_forget(loop);
        if (address)
            thread_offer(false);
    }
    add(loop, address, size);
    return true;
}

static bool watches(const struct loop *loop, uintptr_t address, size_t size) {
    for (const struct loop_step *step = loop->steps; step < loop->steps + loop->count; step++)
        if (address < (uintptr_t)step->address + step->size &&
            (uintptr_t)step->address < address + size)
            return true;
    return false;
}

void loops_changed(const volatile void *address, size_t size) {
    for (struct thread *thread = threads; thread < threads + thread_count; thread++) {
        if (thread == current || !watches(&thread->loop, (uintptr_t)address, size))
            continue;
        loop_forget(&thread->loop);
        if (thread->state == SPINNING)
            thread->state = READY;
    }
}
