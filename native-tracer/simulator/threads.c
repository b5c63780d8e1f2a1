#include "threads.h"
#include "../locks/support/simulated.h"
#include "shared/real.h"
#include "tracer.h"
#include "traffic.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { STACK_BYTES = 256 << 10, SIGNALLED = 128, STUCK = 1 };

struct thread *current, *threads;
uint32_t thread_count;

static struct core {
    struct thread *running, *first;
    uint64_t free_at, slice_end;
    int threads;
} cores[MOST_CORES];

/* The threads that wait for their time, from slot 1 on. */
static struct thread *heap[MOST_THREADS + 1];
static int heap_size;
static uint64_t sleeps;
static volatile sig_atomic_t stopped_by;

static bool is_before(const struct thread *x, const struct thread *y) {
    return x->clock != y->clock ? x->clock < y->clock : x < y;
}

static void put(struct thread *thread, int slot) {
    heap[slot] = thread;
    thread->heap_slot = slot;
}

/* Also for one that is in the heap already, with a later time. */
static void schedule(struct thread *thread) {
    int slot = thread->heap_slot ? thread->heap_slot : ++heap_size;
    for (; slot > 1 && is_before(thread, heap[slot / 2]); slot /= 2)
        put(heap[slot / 2], slot);
    put(thread, slot);
}

static struct thread *take_earliest(void) {
    struct thread *earliest = heap[1], *last = heap[heap_size--];
    int slot = 1;
    for (int child; (child = 2 * slot) <= heap_size; slot = child) {
        child += child < heap_size && is_before(heap[child + 1], heap[child]);
        if (!is_before(heap[child], last))
            break;
        put(heap[child], slot);
    }
    put(last, slot);
    earliest->heap_slot = 0;
    return earliest;
}

static void begin(void *unused);

static void run_another(void) {
    if (heap_size == 0) {
        (void)fputs("Stuck: every simulated thread waits for another\n", stderr);
        simulation_end(STUCK);
    }
    struct thread *previous = current;
    current = take_earliest();
    tracer_vouch(current->clock);
    if (current == previous)
        return;
    storage_use(current->storage);
    if (current->sp)
        __real_ls_switch_stack(&previous->sp, current->sp);
    else
        __real_ls_start_on_stack(&previous->sp, current->stack_top, begin, NULL);
}

static void leave_core(void) {
    struct core *core = &cores[current->core];
    struct thread *next = core->running = core->first;
    core->free_at = current->clock;
    current->turn.has_stalled = true;
    if (!next)
        return;
    core->first = next->next;
    next->clock = later(next->clock, current->clock) + machine.context_switch;
    core->slice_end = next->clock + machine.slice;
    schedule(next);
}

/* Behind all that have its priority or a higher one. */
static void line_up(struct core *core, struct thread *thread) {
    struct thread **link = &core->first;
    while (*link && (*link)->priority >= thread->priority)
        link = &(*link)->next;
    thread->next = *link;
    *link = thread;
}

/* When the current thread has to pass its core on, as things stand. */
static uint64_t turn_end(void) {
    const struct core *core = current->core == NO_CORE ? NULL : &cores[current->core];
    if (!core || !core->first || core->first->priority < current->priority)
        return NEVER;
    return core->first->priority > current->priority ? 0 : core->slice_end;
}

bool ls_sim_core_is_wanted(void) {
    return turn_end() != NEVER;
}

void ls_sim_set_priority(uint32_t tid, int priority) {
    struct thread *thread = &threads[tid & TID_MASK];
    thread->priority = priority;
    if (thread->core == NO_CORE)
        return;
    struct core *core = &cores[thread->core];
    struct thread **link = &core->first;
    while (*link && *link != thread)
        link = &(*link)->next;
    if (*link) {
        *link = thread->next;
        line_up(core, thread);
    }
    thread_sync();
}

static void take_core(void) {
    struct core *core = &cores[current->core];
    if (!core->running) {
        core->running = current;
        current->clock = later(current->clock, core->free_at);
        core->slice_end = current->clock + machine.slice;
        return;
    }
    line_up(core, current);
    thread_rouse(core->running, current->clock);
    run_another();
}

static void pass_core(enum ls_kind kind, uint32_t reason) {
    tracer_scheduling(kind, reason);
    leave_core();
    take_core();
    tracer_scheduling(LS_EV_RESUME, LS_NONE);
}

void thread_sync(void) {
    if (stopped_by)
        simulation_end(SIGNALLED + stopped_by);
    for (;;) {
        if (heap_size > 0 && heap[1]->clock < current->clock) {
            schedule(current);
            run_another();
        }
        if (current->clock < turn_end())
            return;
        pass_core(LS_EV_PREEMPT, LS_NONE);
    }
}

bool thread_yield(void) {
    if (current->core == NO_CORE || !cores[current->core].first)
        return false;
    pass_core(LS_EV_OFF_CPU, LS_OFF_CPU_YIELD);
    return true;
}

/* Lets the other threads run until the given time, or until one of them rouses this one. */
static void wait_until(uint64_t until) {
    current->dozes_from = current->clock;
    current->clock = later(current->clock, until);
    if (until != NEVER)
        schedule(current);
    run_another();
    current->dozes_from = NEVER;
}

void thread_doze(uint64_t until) {
    wait_until(earlier(until, turn_end()));
}

void thread_rouse(struct thread *thread, uint64_t time) {
    if (thread->dozes_from == NEVER || time >= thread->clock)
        return;
    thread->clock = later(time, thread->dozes_from);
    schedule(thread);
}

void thread_sleep(const void *on, uint64_t until) {
    if (current->core != NO_CORE) {
        tracer_scheduling(LS_EV_OFF_CPU, LS_OFF_CPU_SLEEP);
        leave_core();
    }
    current->sleeps_on = on;
    current->sleep_order = sleeps++;
    wait_until(until);
    current->sleeps_on = NULL;
    if (current->core != NO_CORE) {
        take_core();
        tracer_scheduling(LS_EV_RESUME, LS_NONE);
    }
}

struct thread *thread_sleeping_on(const void *on) {
    struct thread *found = NULL;
    for (struct thread *thread = threads + 1; thread <= threads + thread_count; thread++)
        if (thread->sleeps_on == on && (!found || thread->sleep_order < found->sleep_order))
            found = thread;
    return found;
}

void thread_wake(struct thread *thread, uint64_t time) {
    thread->sleeps_on = NULL;
    thread_rouse(thread, time);
}

struct thread *thread_on_core(int core) {
    return cores[core].running;
}

/* Cores fill socket by socket. Further threads go from the last core back, which leaves a server,
 * the first thread of all, alone for as long as possible. */
static int emptiest_core(int socket) {
    int count = socket < 0 ? machine.cores : (int)machine.cores_per_socket;
    int first = socket < 0 ? 0 : socket % (int)machine.sockets * count, best = first;
    for (int core = first; core < first + count && cores[best].threads > 0; core++)
        if (cores[core].threads <= cores[best].threads)
            best = core;
    return best;
}

void thread_enter(int socket) {
    if (current->core != NO_CORE || current->tid == 1)
        return;
    current->core = emptiest_core(socket);
    cores[current->core].threads++;
    take_core();
    current->started = current->clock;
    tracer_scheduling(LS_EV_THREAD_START, LS_NONE);
}

static void begin(void *unused) {
    (void)unused;
    current->argument = current->function(current->argument);
    thread_sync();
    current->has_ended = true;
    current->ended = current->clock;
    if (current->core != NO_CORE) {
        tracer_scheduling(LS_EV_THREAD_END, LS_NONE);
        cores[current->core].threads--;
        leave_core();
    }
    for (struct thread *joiner; (joiner = thread_sleeping_on(current));)
        thread_wake(joiner, current->clock);
    run_another();
}

struct thread *thread_create(void *(*function)(void *), void *argument) {
    if (!threads) {
        storage_begin();
        current = threads = machine_allocate((MOST_THREADS + 1) * sizeof *threads);
    }
    if (thread_count == MOST_THREADS)
        return NULL;
    struct thread *thread = &threads[++thread_count];
    size_t guard = (size_t)getpagesize();
    char *stack = machine_allocate(guard + STACK_BYTES);
    (void)mprotect(stack, guard, PROT_NONE);
    traffic_add_place(stack + guard, STACK_BYTES, PLACE_STACK, LS_NONE);
    thread->stack_top = stack + guard + STACK_BYTES;
    thread->function = function;
    thread->argument = argument;
    thread->tid = thread_count;
    thread->core = NO_CORE;
    thread->lock = LS_NONE;
    thread->dozes_from = NEVER;
    thread->clock = later(current->clock, PS_PER_NS); /* A stamp of 0 means none. */
    thread->storage = storage_make(machine_allocate(storage_size()));
    thread->storage->context =
        (struct ls_context){(struct ls_writer *)thread, TID_MARK | thread->tid};
    traffic_add_place(thread->storage, storage_size(), PLACE_LIBRARY, LS_NONE);
    schedule(thread);
    return thread;
}

static void stop(int number) {
    stopped_by = number;
}

void threads_run(void) {
    (void)signal(SIGTERM, stop);
    (void)signal(SIGINT, stop);
    (void)prctl(PR_SET_PDEATHSIG, SIGTERM);
    run_another();
    machine_fail("the first thread has come back");
}
