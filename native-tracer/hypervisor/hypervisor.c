/* A timer signal is the VM exit. Its handler runs the scheduler on the vCPU's own thread, and then
 * sleeps until that vCPU has a pCPU again. So a vCPU can be stopped at any instruction.
 *
 * The handler may find another thread's TLS in use, under a TCLock. So nothing here touches errno.
 */
#include "hypervisor.h"

#include "../locks/support/pinning.h"
#include "../locks/support/system.h"
#include "scheduler.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>

/* One of the few signals that a TCLock's waiter leaves unblocked. */
#define TICK SIGSYS
/* The id of no lock. LS_NONE would mute the events. */
#define NO_LOCK 0
/* So little of a slice is not worth another tick. */
#define CRUMB_NS (20 * LS_NS_PER_US)

/* The thread behind a vCPU. */
struct host {
    LS_OWN_LINE struct vcpu vcpu;
    _Atomic uint32_t may_run;                /* A futex. */
    _Atomic(const _Atomic uint32_t *) kicks; /* The word whose kick ends its halt. */
    int timer;
    uint64_t charged_at_ns, slice_end_ns; /* On its CPU clock. */
    pthread_t thread;
};

static struct ls_machine machine;
static struct pcpu pcpus[LS_MAX_GUEST_VCPUS];
static struct host hosts[LS_MAX_VCPUS];
static int guest_vcpus, all_vcpus;
static _Atomic int guests_left[LS_MAX_GUEST_VCPUS]; /* By pCPU. */
static pthread_barrier_t all_here;

#define TRACE_VCPU(actor, kind, vcpu)                                                              \
    TRACE(actor, kind, (vcpu)->me.tid, (vcpu)->id, (vcpu)->pcpu->id)

static uint64_t set_signal_mask(uint64_t mask) {
    uint64_t before = 0;
    ls_raw_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&mask, (long)&before, sizeof mask);
    return before;
}

/* No tick and no interrupt reaches a vCPU that is in the hypervisor. */
static uint64_t block_signals(void) {
    return set_signal_mask(UINT64_MAX);
}

static void lock_pcpu(struct pcpu *pcpu) {
    while (atomic_flag_test_and_set_explicit(&pcpu->busy, memory_order_acquire))
        ls_raw_syscall(SYS_sched_yield, 0, 0, 0, 0);
}

/* Lets `next` go, unless that is NULL. */
static void unlock_pcpu(struct pcpu *pcpu, const struct vcpu *next) {
    sched_publish(pcpu);
    if (next)
        atomic_store_explicit(&hosts[next->id].may_run, 1, memory_order_release);
    atomic_flag_clear_explicit(&pcpu->busy, memory_order_release);
    if (next)
        ls_futex_wake(&hosts[next->id].may_run);
}

/* Slices are measured in it, so that other programs on the real CPU take nothing from a guest. */
static uint64_t own_cpu_ns(void) {
    struct timespec now = {0};
    ls_raw_syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, (long)&now, 0, 0);
    return (uint64_t)now.tv_sec * LS_NS_PER_S + (uint64_t)now.tv_nsec;
}

static void tick_after(const struct host *self, uint64_t ns) {
    struct itimerspec once = {.it_value = {(time_t)(ns / LS_NS_PER_S), (long)(ns % LS_NS_PER_S)}};
    ls_raw_syscall(SYS_timer_settime, self->timer, 0, (long)&once, 0);
}

static void start_slice(struct host *self, uint64_t ns) {
    self->slice_end_ns = self->charged_at_ns + ns;
    tick_after(self, ns);
}

static void charge(struct host *self) {
    uint64_t now = own_cpu_ns();
    sched_charge(&self->vcpu, now - self->charged_at_ns);
    self->charged_at_ns = now;
}

static void await_turn(struct host *self) {
    while (!atomic_exchange_explicit(&self->may_run, 0, memory_order_acquire))
        ls_futex_wait(&self->may_run, 0, 0);
    TRACE_VCPU(self->vcpu.me, VCPU_RESUME, &self->vcpu);
    self->charged_at_ns = own_cpu_ns();
    start_slice(self, (uint64_t)self->vcpu.credit_ns);
}

/* With the pCPU locked: ends the vCPU's turn, and returns when its next one begins. */
static void end_turn(struct host *self, bool by_choice) {
    struct vcpu *vcpu = &self->vcpu;
    vcpu->state = VCPU_READY;
    const struct vcpu *next = sched_pick(vcpu->pcpu, vcpu->me);
    if (next == vcpu) {
        unlock_pcpu(vcpu->pcpu, NULL);
        start_slice(self, (uint64_t)vcpu->credit_ns);
        return;
    }
    if (by_choice)
        TRACE_VCPU(vcpu->me, VCPU_YIELD, vcpu);
    else
        TRACE_VCPU(vcpu->me, VCPU_PREEMPT, vcpu);
    unlock_pcpu(vcpu->pcpu, next);
    await_turn(self);
}

static void on_tick(int number, siginfo_t *info, void *context) {
    (void)number, (void)context;
    if (info->si_code != SI_TIMER)
        return;
    struct host *self = info->si_value.sival_ptr;
    uint64_t now = own_cpu_ns();
    if (now + CRUMB_NS < self->slice_end_ns) {
        tick_after(self, self->slice_end_ns - now);
        return;
    }
    lock_pcpu(self->vcpu.pcpu);
    charge(self);
    if (sched_grant_extra_slice(&self->vcpu)) {
        unlock_pcpu(self->vcpu.pcpu, NULL);
        start_slice(self, machine.slice_ns);
    } else {
        end_turn(self, false);
    }
}

void hv_yield(int id) {
    uint64_t mask = block_signals();
    lock_pcpu(hosts[id].vcpu.pcpu);
    charge(&hosts[id]);
    end_turn(&hosts[id], true);
    set_signal_mask(mask);
}

/* Puts a vCPU in line, if it is halted on that word. */
static void wake(struct host *host, const _Atomic uint32_t *word, struct ls_actor me) {
    struct pcpu *pcpu = host->vcpu.pcpu;
    lock_pcpu(pcpu);
    bool wakes = host->vcpu.state == VCPU_HALTED && host->kicks == word;
    if (wakes) {
        host->vcpu.state = VCPU_READY;
        host->kicks = NULL;
        TRACE_VCPU(me, VCPU_WAKE, &host->vcpu);
    }
    unlock_pcpu(pcpu, wakes && !pcpu->running ? sched_pick(pcpu, me) : NULL);
}

/* With the pCPU locked. */
static void give_up_pcpu(struct host *self, enum vcpu_state state) {
    struct vcpu *vcpu = &self->vcpu;
    charge(self);
    vcpu->state = state;
    TRACE_VCPU(vcpu->me, VCPU_HALT, vcpu);
    unlock_pcpu(vcpu->pcpu, sched_pick(vcpu->pcpu, vcpu->me));
}

void hv_halt(int id, _Atomic uint32_t *word, uint32_t expected, uint64_t timeout_ns) {
    struct host *self = &hosts[id];
    uint64_t mask = block_signals();
    lock_pcpu(self->vcpu.pcpu);
    /* Sequentially consistent, as in hv_kick: it sees this halt, or this sees the changed word. */
    atomic_store(&self->kicks, word);
    if (atomic_load(word) == expected) {
        give_up_pcpu(self, VCPU_HALTED);
        if (timeout_ns) {
            ls_futex_wait(&self->may_run, 0, timeout_ns);
            wake(self, word, self->vcpu.me);
        }
        await_turn(self);
    } else {
        self->kicks = NULL;
        unlock_pcpu(self->vcpu.pcpu, NULL);
    }
    set_signal_mask(mask);
}

void hv_kick(int id, const _Atomic uint32_t *word) {
    uint64_t mask = block_signals();
    atomic_thread_fence(memory_order_seq_cst);
    for (int other = 0; other < guest_vcpus; other++)
        if (atomic_load(&hosts[other].kicks) == word)
            wake(&hosts[other], word, hosts[id].vcpu.me);
    set_signal_mask(mask);
}

int hv_vcpu_of(const struct ls_writer *writer) {
    for (int id = 0; id < guest_vcpus; id++)
        if (hosts[id].vcpu.me.writer == writer)
            return id;
    return -1;
}

void hv_enter(int id) {
    struct host *self = &hosts[id];
    struct vcpu *vcpu = &self->vcpu;
    const struct ls_context *context = ls_trace_context();
    vcpu->me = (struct ls_actor){context->writer, NO_LOCK, context->subject};
    struct sigevent tick = {
        .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = TICK, .sigev_value.sival_ptr = self};
    tick._sigev_un._tid = gettid();
    if (ls_raw_syscall(SYS_timer_create, CLOCK_MONOTONIC, (long)&tick, (long)&self->timer, 0) < 0)
        ls_fatal("the hypervisor cannot make a timer");
    ls_pin_thread(vcpu->pcpu->id);
    pthread_barrier_wait(&all_here);

    uint64_t mask = block_signals();
    wake(self, NULL, vcpu->me);
    await_turn(self);
    set_signal_mask(mask);
}

void hv_leave(int id) {
    struct host *self = &hosts[id];
    block_signals();
    ls_raw_syscall(SYS_timer_delete, self->timer, 0, 0, 0);
    lock_pcpu(self->vcpu.pcpu);
    if (id < guest_vcpus)
        guests_left[self->vcpu.pcpu->id]--;
    give_up_pcpu(self, VCPU_GONE);
}

/* It competes for as long as there is someone to compete with. */
static void *run_neighbour(void *argument) {
    const struct vcpu *vcpu = argument;
    char name[32];
    (void)snprintf(name, sizeof name, "neighbour%d", vcpu->id - guest_vcpus);
    ls_trace_name_thread(name, -1);
    hv_enter(vcpu->id);
    while (atomic_load_explicit(&guests_left[vcpu->pcpu->id], memory_order_relaxed) > 0)
        ls_pause();
    hv_leave(vcpu->id);
    return NULL;
}

static void add_vcpu(int id) {
    bool is_guest = id < guest_vcpus;
    int p = (is_guest ? id : id - guest_vcpus) % machine.pcpus;
    /* Each pCPU's first turn is cut by another amount, or all would switch guests in step. */
    int64_t head_start = is_guest ? (int64_t)machine.slice_ns * p / machine.pcpus : 0;
    hosts[id] = (struct host){
        .vcpu = {.id = id, .pcpu = &pcpus[p], .state = VCPU_HALTED, .credit_ns = -head_start}};
    pcpus[p].vcpus[pcpus[p].count++] = &hosts[id].vcpu;
    guests_left[p] += is_guest;
}

void hv_start(const struct ls_machine *settings, int vcpus) {
    if (vcpus > LS_MAX_GUEST_VCPUS || !ls_trace_context()->writer)
        ls_fatal("the hypervisor needs a recorder, and a guest of at most 32 threads");
    machine = *settings;
    guest_vcpus = vcpus;
    all_vcpus = vcpus + machine.neighbours;
    for (int p = 0; p < machine.pcpus; p++)
        pcpus[p] = (struct pcpu){.id = p, .machine = &machine};
    for (int id = 0; id < all_vcpus; id++)
        add_vcpu(id);

    struct sigaction action = {.sa_sigaction = on_tick, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigfillset(&action.sa_mask);
    sigaction(TICK, &action, NULL);
    pthread_barrier_init(&all_here, NULL, (unsigned)all_vcpus);
    for (int id = guest_vcpus; id < all_vcpus; id++)
        if (pthread_create(&hosts[id].thread, NULL, run_neighbour, &hosts[id].vcpu) != 0)
            ls_fatal("the hypervisor cannot start a thread");
}

void hv_stop(void) {
    for (int id = guest_vcpus; id < all_vcpus; id++)
        pthread_join(hosts[id].thread, NULL);
    pthread_barrier_destroy(&all_here);
}
