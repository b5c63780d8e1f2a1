#include "threads.h"
#include "../simulator/shared/real.h"
#include "accesses.h"
#include "events.h"
#include "order.h"
#include "schedule.h"
#include "stuck.h"
#include "system.h"

/* After FAIR_AFTER steps without progress the threads take fair turns, and after STUCK_AFTER they
 * are given up for lost. A thread that could go on is passed over for at most a QUANTUM or two. */
enum { FAIR_AFTER = 12000, STUCK_AFTER = 1 << 20, LONGEST_RUN = 1 << 24, QUANTUM = 128 };
enum { STEP_NS = 10, SWITCH_NS = 100, IDLE_STEPS = 32 };

struct thread *current, threads[MOST_THREADS];
int thread_count;
uint64_t now_ns = 1; /* A stamp of 0 means none. */

static int settling;
static uint32_t stalled, all_steps, turn_steps, idle_rounds;
static uint64_t sleeps;

static void begin(void *unused);

static void resume(struct thread *thread, void **save) {
    current = thread;
    turn_steps = 0;
    now_ns += SWITCH_NS;
    storage_use(thread->storage);
    if (thread->sp)
        __real_ls_switch_stack(save, thread->sp);
    else
        __real_ls_start_on_stack(save, thread->stack->end, begin, NULL);
}

static void switch_to(struct thread *thread) {
    if (thread == current)
        return;
    memory_leave_stack(__builtin_frame_address(0));
    resume(thread, &current->sp);
    memory_enter_stack(__builtin_frame_address(0));
}

/* The first of a set after the current thread, counted round and round. */
static int next_among(unsigned set) {
    unsigned later = set >> (index_of(current) + 1) << (index_of(current) + 1);
    return __builtin_ctz(later ? later : set);
}

static void ready_early(struct thread *thread) {
    if (thread->state == SLEEPING && thread->deadline != NEVER && thread->deadline > now_ns)
        now_ns = thread->deadline;
    thread->state = READY;
}

/* No thread is ready. Those that spin go on for a while, or else time passes. */
static struct thread *idle(unsigned spinning, struct thread *earliest) {
    stuck_check_circles();
    if (!spinning && !earliest)
        stuck();
    struct thread *thread = spinning ? &threads[next_among(spinning)] : earliest;
    if (spinning)
        loop_persist(&thread->loop, IDLE_STEPS + (uint32_t)(mix(0, idle_rounds++) >> 60));
    else
        stalled += IDLE_STEPS;
    ready_early(thread);
    return thread;
}

static bool is_free_to_choose(void) {
    return !settling && stalled < FAIR_AFTER && threads[0].steps > 0;
}

static void choose(enum moment moment) {
    struct choice choice = {
        .moment = moment, .thread = index_of(current), .step = current->steps++};
    struct thread *earliest = NULL;
    unsigned spinning = 0;
    for (int i = 0; i < thread_count; i++) {
        struct thread *thread = &threads[i];
        if (thread->state == SLEEPING && thread->deadline <= now_ns)
            thread->state = READY;
        bool is_timed = thread->state == SLEEPING && thread->deadline != NEVER;
        if (is_timed && (!earliest || thread->deadline < earliest->deadline))
            earliest = thread;
        choice.ready |= (unsigned)(thread->state == READY) << i;
        spinning |= (unsigned)(thread->state == SPINNING) << i;
        choice.tiring |=
            (unsigned)(is_timed || (thread->state == SPINNING && loop_may_end(&thread->loop))) << i;
        choice.asleep |= (unsigned)(thread->state == SLEEPING && !is_timed) << i;
    }
    if (!choice.ready) {
        switch_to(idle(spinning, earliest));
        return;
    }
    choice.usual = moment == MOMENT_STOP ? next_among(choice.ready) : choice.thread;
    choice.spinning = spinning;
    struct thread *chosen = &threads[is_free_to_choose() ? schedule_choose(&choice) : choice.usual];
    if (chosen->state == SPINNING)
        loop_tire(&chosen->loop);
    ready_early(chosen);

    bool preempts = chosen != current && current->state == READY;
    if (preempts)
        events_scheduling(LS_EV_PREEMPT, tid_of(chosen));
    switch_to(chosen);
    if (preempts)
        events_scheduling(LS_EV_RESUME, LS_NONE);
}

void thread_offer(bool in_section) {
    if (turn_steps > QUANTUM + (mix(0, all_steps) >> 57))
        thread_yield();
    else if (current != threads)
        choose(in_section ? MOMENT_SECTION : MOMENT_STEP);
}

void thread_yield(void) {
    turn_steps = 0;
    choose(MOMENT_STOP);
}

void thread_stop(enum state state, const void *on, uint64_t deadline) {
    accesses_flush();
    current->state = state;
    current->sleeps_on = on;
    current->deadline = deadline;
    current->sleep_order = sleeps++;
    if (state == SLEEPING)
        events_scheduling(LS_EV_OFF_CPU, LS_OFF_CPU_SLEEP);
    choose(MOMENT_STOP);
    if (state == SLEEPING)
        events_scheduling(LS_EV_RESUME, LS_NONE);
}

int threads_wake(const void *on, int count) {
    for (int woken = 0;; woken++) {
        struct thread *first = NULL;
        for (struct thread *thread = threads; thread < threads + thread_count; thread++)
            if ((thread->state == SLEEPING || thread->state == WAITING) &&
                thread->sleeps_on == on && (!first || thread->sleep_order < first->sleep_order))
                first = thread;
        if (!first || woken >= count)
            return woken;
        first->state = READY;
        first->sleeps_on = NULL;
    }
}

bool thread_is_odd(const char *oddity) {
    if (current == threads || current->muted)
        return false;
    uint32_t step = current->steps++;
    return is_free_to_choose() && schedule_is_odd(index_of(current), step, oddity);
}

void threads_settle(int change) {
    settling += change;
}

void threads_tick(uint64_t ns) {
    now_ns += STEP_NS + ns;
    turn_steps++;
    if (current->loop.is_chosen)
        return;
    if (++stalled > STUCK_AFTER || ++all_steps > LONGEST_RUN)
        stuck();
}

void threads_progress(void) {
    stalled = 0;
    loop_forget(&current->loop);
}

void thread_enter(int socket) {
    if (current->core != NOBODY || current == threads)
        return;
    current->core = (socket < 0 ? 0 : socket) * CORES_PER_SOCKET;
    int first = current->core;
    for (const struct thread *other = threads; other < threads + thread_count; other++)
        current->core += other != current && (unsigned)(other->core - first) < CORES_PER_SOCKET;
    events_scheduling(LS_EV_THREAD_START, LS_NONE);
}

static void begin(void *unused) {
    (void)unused;
    current->argument = current->function(current->argument);
    accesses_flush();
    struct site last = current->site;
    threads_settle(1);
    system_end_thread();
    threads_settle(-1);
    current->site = last;
    memory_end_life(current->stack, "ended");
    memory_end_life(current->own_storage, "ended");
    events_scheduling(LS_EV_THREAD_END, LS_NONE);
    threads_progress();
    order_note(ENDED);
    threads_wake(current, MOST_THREADS);
    thread_stop(ENDED, NULL, NEVER);
}

struct thread *thread_create(void *(*function)(void *), void *argument) {
    if (thread_count == MOST_THREADS)
        give_up("it starts more than 15 threads");
    struct thread *thread = &threads[thread_count++];
    thread->function = function;
    thread->argument = argument;
    thread->core = NOBODY;
    thread->stack = memory_allocate_stack();
    thread->own_storage = memory_allocate(storage_size(), 1);
    thread->storage = storage_make(thread->own_storage->start);
    thread->storage->context = (struct ls_context){(struct ls_writer *)thread, tid_of(thread)};
    if (current)
        order_pass(index_of(current), index_of(thread));
    return thread;
}

void threads_run(void *(*main_function)(void *), void **driver_sp) {
    resume(thread_create(main_function, NULL), driver_sp);
}
