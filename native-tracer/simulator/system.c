/* What the program asks of the kernel and the C library. */
#include "../locks/support/simulated.h"
#include "accesses.h"
#include "shared/real.h"
#include "spinning.h"
#include "tracer.h"
#include "traffic.h"

#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NS_PER_S UINT64_C(1000000000)

static int argument_count;

void simulation_end(int status) {
    tracer_finish();
    (void)fflush(NULL);
    _Exit(status);
}

static void *run_main(void *arguments) {
    simulation_end(__real_main(argument_count, arguments));
}

int IN_PLACE_OF(main)(int argc, char **argv) {
    machine_configure();
    tracer_start();
    argument_count = argc;
    thread_create(run_main, argv);
    threads_run();
}

void IN_PLACE_OF(exit)(int status) {
    simulation_end(status);
}

void IN_PLACE_OF(_exit)(int status) {
    simulation_end(status);
}

void *IN_PLACE_OF(ls_map)(size_t size) {
    void *memory = __real_ls_map(size);
    traffic_add_place(memory, size, PLACE_LIBRARY, LS_NONE);
    return memory;
}

void *IN_PLACE_OF(ls_allocate_lines)(size_t size) {
    void *memory = __real_ls_allocate_lines(size);
    traffic_add_place(memory, size, PLACE_LIBRARY, LS_NONE);
    return memory;
}

static uint64_t picoseconds(const struct timespec *time) {
    return ((uint64_t)time->tv_sec * NS_PER_S + (uint64_t)time->tv_nsec) * PS_PER_NS;
}

int IN_PLACE_OF(clock_gettime)(clockid_t clock, struct timespec *time) {
    (void)clock;
    thread_sync();
    uint64_t ns = current->clock / PS_PER_NS;
    *time = (struct timespec){(time_t)(ns / NS_PER_S), (long)(ns % NS_PER_S)};
    current->clock += later(machine.clock_read, machine.hit);
    current->turn.has_read_clock = true;
    return 0;
}

int IN_PLACE_OF(nanosleep)(const struct timespec *time, struct timespec *left) {
    (void)left;
    thread_sync();
    thread_sleep(NULL, current->clock + picoseconds(time) + machine.wake);
    return 0;
}

int IN_PLACE_OF(usleep)(useconds_t us) {
    return IN_PLACE_OF(nanosleep)(&(struct timespec){us / 1000000, us % 1000000 * 1000L}, NULL);
}

static void futex_wait(const uint32_t *word, uint32_t expected, const struct timespec *timeout) {
    charge(word, sizeof *word, ACCESS_LOAD, true);
    if (*word == expected)
        thread_sleep(word, timeout ? current->clock + picoseconds(timeout) + machine.wake : NEVER);
}

static void futex_wake(const uint32_t *word, long count) {
    thread_sync();
    for (struct thread *sleeper; count-- > 0 && (sleeper = thread_sleeping_on(word));) {
        thread_wake(sleeper, current->clock + machine.wake);
        current->clock += machine.wake_call;
    }
}

long ls_sim_system_call(long number, long a, long b, long c, long d) {
    if (number == SYS_sched_yield) {
        spin_yield();
        return 0;
    }
    current->clock += machine.system_call;
    if (number == SYS_gettid)
        return TID_MARK | current->tid;
    if (number == SYS_futex && (b & FUTEX_CMD_MASK) == FUTEX_WAIT)
        futex_wait((const uint32_t *)a, (uint32_t)c, (const struct timespec *)d);
    else if (number == SYS_futex && (b & FUTEX_CMD_MASK) == FUTEX_WAKE)
        futex_wake((const uint32_t *)a, c);
    else if (number != SYS_rt_sigprocmask)
        machine_fail("the program makes a system call that is not simulated");
    return 0;
}

int IN_PLACE_OF(sched_yield)(void) {
    spin_yield();
    return 0;
}

void *ls_sim_thread_pointer(void) {
    return current->storage;
}

void ls_sim_set_thread_pointer(void *pointer) {
    storage_use(pointer);
    current->storage = pointer;
    current->clock += machine.atomic;
}

pid_t IN_PLACE_OF(gettid)(void) {
    return (pid_t)(TID_MARK | current->tid);
}

int IN_PLACE_OF(getcpu)(unsigned *cpu, unsigned *node) {
    *cpu = current->core == NO_CORE ? 0 : (unsigned)current->core;
    *node = (unsigned)socket_of((int)*cpu);
    return 0;
}

int IN_PLACE_OF(pthread_create)(pthread_t *id, const pthread_attr_t *attributes,
                                void *(*function)(void *), void *argument) {
    (void)attributes;
    const struct thread *thread = thread_create(function, argument);
    *id = (pthread_t)thread;
    return thread ? 0 : EAGAIN;
}

int IN_PLACE_OF(pthread_join)(pthread_t id, void **result) {
    const struct thread *thread = (const struct thread *)id;
    thread_sync();
    if (!thread->has_ended)
        thread_sleep(thread, NEVER);
    if (result)
        *result = thread->argument;
    return 0;
}

struct barrier {
    unsigned count, arrived;
};

int IN_PLACE_OF(pthread_barrier_init)(struct barrier *barrier, const void *attributes,
                                      unsigned count) {
    (void)attributes;
    *barrier = (struct barrier){count, 0};
    return 0;
}

/* The seed decides when, within one wake-up's time, each thread gets going. */
int IN_PLACE_OF(pthread_barrier_wait)(struct barrier *barrier) {
    thread_enter(-1);
    thread_sync();
    if (++barrier->arrived < barrier->count) {
        thread_sleep(barrier, NEVER);
        return 0;
    }
    barrier->arrived = 0;
    uint64_t opens = current->clock + machine.wake;
    for (struct thread *sleeper; (sleeper = thread_sleeping_on(barrier));)
        thread_wake(sleeper, opens + machine_random() % (machine.wake + 1));
    thread_sleep(NULL, opens + machine_random() % (machine.wake + 1));
    return PTHREAD_BARRIER_SERIAL_THREAD;
}

int IN_PLACE_OF(pthread_barrier_destroy)(const struct barrier *barrier) {
    return barrier->arrived > 0 ? EBUSY : 0;
}

/* The C library's code is not instrumented. These are the steps of its default mutex. */
enum { FREE, HELD, HELD_WITH_SLEEPERS };

static uint32_t exchange(uint32_t *word, uint32_t value) {
    charge(word, sizeof *word, ACCESS_UPDATE, true);
    uint32_t old = *word;
    *word = value;
    return old;
}

int IN_PLACE_OF(pthread_mutex_trylock)(uint32_t *word) {
    charge(word, sizeof *word, ACCESS_UPDATE, true);
    if (*word != FREE)
        return EBUSY;
    *word = HELD;
    return 0;
}

int IN_PLACE_OF(pthread_mutex_lock)(uint32_t *word) {
    if (IN_PLACE_OF(pthread_mutex_trylock)(word) == 0)
        return 0;
    charge(word, sizeof *word, ACCESS_LOAD, true);
    for (bool sleeps = *word == HELD_WITH_SLEEPERS;
         sleeps || exchange(word, HELD_WITH_SLEEPERS) != FREE; sleeps = false)
        ls_sim_system_call(SYS_futex, (long)word, FUTEX_WAIT, HELD_WITH_SLEEPERS, 0);
    return 0;
}

int IN_PLACE_OF(pthread_mutex_unlock)(uint32_t *word) {
    if (exchange(word, FREE) == HELD_WITH_SLEEPERS)
        ls_sim_system_call(SYS_futex, (long)word, FUTEX_WAKE, 1, 0);
    return 0;
}
