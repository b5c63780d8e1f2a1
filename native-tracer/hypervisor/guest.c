#include "guest.h"

#include "../locks/support/waiting.h"
#include "ecs.h"
#include "hypervisor.h"

#include <string.h>

#define SPINS_PER_RELAX 64
#define CALLER ((struct ls_call){.site = __builtin_return_address(0)})

enum section { NON_PREEMPTABLE, PREEMPTABLE };

static bool enlightened;
static int vcpus;
/* By vCPU: how many sections it is in or waits for. */
static struct { LS_OWN_LINE _Atomic int count; } involved[LS_MAX_GUEST_VCPUS];

static const struct ls_algorithm *inner;
static struct ls_algorithm marked;
static bool always_parks; /* Other locks have a setting for it. */

/* The vCPU that executes the caller, which in a delegated section is the combiner's. -1 stands for
 * "tell the hypervisor nothing". */
static int this_cpu(void) {
    return enlightened ? hv_vcpu_of(ls_trace_context()->writer) : -1;
}

static void involve(int cpu, int change) {
    if (cpu >= 0)
        atomic_fetch_add_explicit(&involved[cpu].count, change, memory_order_relaxed);
}

static void activate(enum section section) {
    int cpu = this_cpu();
    if (cpu < 0)
        return;
    if (section == PREEMPTABLE)
        activate_preemptable_ecs(cpu);
    else
        activate_non_preemptable_ecs(cpu);
    involve(cpu, 1);
}

static void deactivate(enum section section) {
    int cpu = this_cpu();
    if (cpu < 0)
        return;
    involve(cpu, -1);
    if (section == PREEMPTABLE)
        deactivate_preemptable_ecs(cpu);
    else
        deactivate_non_preemptable_ecs(cpu);
}

/* Schedule-aware spinning. Spinning is free while nobody else wants the pCPU. Otherwise it is
 * worth it only while every vCPU that holds a lock or waits for one can move. */
static void relax(struct ls_actor me) {
    int cpu = enlightened ? hv_vcpu_of(me.writer) : -1;
    if (cpu < 0 || !is_pcpu_overcommitted(cpu))
        return;
    for (int other = 0; other < vcpus; other++) {
        if (is_vcpu_preempted(other) &&
            atomic_load_explicit(&involved[other].count, memory_order_relaxed) > 0) {
            hv_yield(cpu);
            return;
        }
    }
}

/* For the same reason a blocking lock's waiter stays awake there, and needs no wake-up. */
static bool may_park(struct ls_actor me) {
    return !enlightened || is_pcpu_overcommitted(hv_vcpu_of(me.writer));
}

static void sleep_on(struct ls_actor me, _Atomic uint32_t *word, uint32_t expected,
                     uint64_t timeout_ns) {
    int cpu = hv_vcpu_of(me.writer);
    /* The count belongs to the thread, and must not speak for a vCPU that the thread has left. */
    _Atomic int *count = &ecs_states[cpu].preemptable_ecs_count;
    int saved = atomic_exchange_explicit(count, 0, memory_order_relaxed);
    hv_halt(cpu, word, expected, timeout_ns);
    atomic_store_explicit(count, saved, memory_order_relaxed);
}

static void wake(struct ls_actor me, _Atomic uint32_t *word) {
    hv_kick(hv_vcpu_of(me.writer), word);
}

void ls_guest_boot(const struct ls_machine *machine, int count) {
    static const struct ls_paravirt calls = {relax, may_park, sleep_on, wake};
    hv_start(machine, count);
    enlightened = machine->enlightened;
    vcpus = count;
    ls_paravirt = &calls;
}

void ls_guest_run(int vcpu, void (*work)(int vcpu)) {
    hv_enter(vcpu);
    work(vcpu);
    hv_leave(vcpu);
}

void ls_guest_shut_down(void) {
    hv_stop();
    ls_paravirt = NULL;
    enlightened = false;
}

static enum section section_of(const struct ls_lock *lock) {
    return always_parks || lock->settings.parker != LS_PARKER_SPIN ? PREEMPTABLE : NON_PREEMPTABLE;
}

static void enter(void (*acquire)(struct ls_lock *, struct ls_call), struct ls_lock *lock,
                  struct ls_call call) {
    int waiter = this_cpu();
    involve(waiter, 1);
    acquire(lock, call);
    activate(section_of(lock));
    involve(waiter, -1);
}

static bool tried(const struct ls_lock *lock, bool taken) {
    if (taken)
        activate(section_of(lock));
    return taken;
}

static void marked_lock(struct ls_lock *lock, struct ls_call call) {
    enter(inner->lock, lock, call);
}

static void marked_read_lock(struct ls_lock *lock, struct ls_call call) {
    enter(inner->read_lock, lock, call);
}

static bool marked_trylock(struct ls_lock *lock, struct ls_call call) {
    return tried(lock, inner->trylock(lock, call));
}

static bool marked_read_trylock(struct ls_lock *lock, struct ls_call call) {
    return tried(lock, inner->read_trylock(lock, call));
}

/* The mark comes off first, because a TCLock's unlock may return on another vCPU. */
static void marked_unlock(struct ls_lock *lock, struct ls_call call) {
    deactivate(section_of(lock));
    inner->unlock(lock, call);
}

static void marked_read_unlock(struct ls_lock *lock, struct ls_call call) {
    deactivate(section_of(lock));
    inner->read_unlock(lock, call);
}

struct job {
    enum section section;
    ls_section *run;
    void *argument;
};

static void run_marked(void *argument) {
    const struct job *job = argument;
    activate(job->section);
    job->run(job->argument);
    deactivate(job->section);
}

static void marked_execute(struct ls_lock *lock, ls_section *run, void *argument,
                           struct ls_call call) {
    int waiter = this_cpu();
    involve(waiter, 1);
    inner->execute(lock, run_marked, &(struct job){section_of(lock), run, argument}, call);
    involve(waiter, -1);
}

const struct ls_algorithm *ls_guest_algorithm(const struct ls_algorithm *algorithm) {
    inner = algorithm;
    marked = *algorithm;
    const char *settings = inner->settings ? inner->settings : "";
    always_parks = strstr(settings, "parkAfter") && !strstr(settings, "parker");
    marked.lock = inner->lock ? marked_lock : NULL;
    marked.trylock = inner->trylock ? marked_trylock : NULL;
    marked.unlock = inner->unlock ? marked_unlock : NULL;
    marked.read_lock = inner->read_lock ? marked_read_lock : NULL;
    marked.read_trylock = inner->read_trylock ? marked_read_trylock : NULL;
    marked.read_unlock = inner->read_unlock ? marked_read_unlock : NULL;
    marked.execute = inner->execute ? marked_execute : NULL;
    return &marked;
}

void ls_region_define(struct ls_region *region, enum ls_region_kind kind, const char *name) {
    const char *word = kind == LS_REGION_RCU ? "rcu" : "interrupt";
    region->id = ls_trace_define_lock(region, word, name, NULL, CALLER.site);
}

static struct ls_actor actor_in(const struct ls_region *region) {
    const struct ls_context *context = ls_trace_context();
    return (struct ls_actor){context->writer, region->id, context->subject};
}

void ls_region_enter(const struct ls_region *region) {
    activate(NON_PREEMPTABLE);
    LS_CALL_EVENT(0, actor_in(region), LS_EV_ACQUIRE, CALLER, LS_FLAG_READ, LS_NONE);
}

void ls_region_leave(const struct ls_region *region) {
    LS_CALL_EVENT(0, actor_in(region), LS_EV_RELEASE, CALLER, LS_FLAG_READ, LS_NONE);
    deactivate(NON_PREEMPTABLE);
}

void ls_region_await(const struct ls_region *region, void (*start)(void *argument),
                     bool (*is_over)(void *argument), void *argument) {
    struct ls_actor me = actor_in(region);
    TRACE_REQUEST(me, CALLER);
    start(argument);
    for (uint64_t spins = 1; !is_over(argument); spins++) {
        if (spins % SPINS_PER_RELAX == 0)
            ls_yield_cpu(me);
        else
            ls_pause();
    }
    TRACE(me, ABANDON, me.tid);
}
