/* Interrupt-context preemption, in the pattern of a TLB shootdown. A thread interrupts the next
 * one, with a signal, and spins until the handler has answered. If the hypervisor deschedules that
 * vCPU in the middle of its handler, the answer has to wait. */
#include "support/sample.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#define INTERRUPT SIGUSR1
/* One thread sends at a time, so many in a row. */
#define BURST 20

static long inside_us = 60, outside_us = 120;
static const struct knob KNOBS[] = {
    {"insideUs", &inside_us}, {"outsideUs", &outside_us}, {NULL, NULL}};

static struct sample sample = {.threads = 2, .ops = 200, .knobs = KNOBS};
static struct ls_region shootdown;
static _Atomic int arrived;
static _Atomic long bursts;
static struct cpu {
    pthread_t thread;
    unsigned seed;
    long asked;
    _Atomic long answered;
} cpus[SAMPLE_MAX_THREADS];

static void handle(int number) {
    (void)number;
    struct cpu *self = &cpus[sample_thread()];
    ls_region_enter(&shootdown);
    sample_compute_about(inside_us, &self->seed);
    ls_region_leave(&shootdown);
    self->answered++;
}

static void interrupt(void *cpu) {
    struct cpu *target = cpu;
    target->asked++;
    pthread_kill(target->thread, INTERRUPT);
}

static bool has_answered(void *cpu) {
    const struct cpu *target = cpu;
    return target->answered == target->asked;
}

static void await_burst(long burst) {
    while (arrived < sample.threads || bursts < burst)
        sample_yield();
}

static void work(int thread) {
    unsigned seed = (unsigned)thread + 1;
    cpus[thread].thread = pthread_self();
    cpus[thread].seed = ~seed;
    arrived++;
    for (long op = 0; op < sample.ops; op++) {
        await_burst(op / BURST * sample.threads + thread);
        sample_compute_about(outside_us, &seed);
        ls_region_await(&shootdown, interrupt, has_answered, &cpus[(thread + 1) % sample.threads]);
        bursts += (op + 1) % BURST == 0 || op + 1 == sample.ops;
    }
    await_burst((sample.ops + BURST - 1) / BURST * sample.threads);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    ls_region_define(&shootdown, LS_REGION_INTERRUPT, "tlb_shootdown");
    sigaction(INTERRUPT, &(struct sigaction){.sa_handler = handle, .sa_flags = SA_RESTART}, NULL);
    sample_run(&sample, work);
    long answers = 0;
    for (int thread = 0; thread < sample.threads; thread++)
        answers += cpus[thread].answered;
    return sample_expect("the number of answers", answers, sample.threads * sample.ops);
}
