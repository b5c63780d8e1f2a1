#include "system.h"
#include "../locks/support/waiting.h"
#include "../simulator/shared/real.h"
#include "accesses.h"
#include "order.h"
#include "threads.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <lockscope/lock.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#define FRAME __builtin_frame_address(0)

void IN_PLACE_OF(exit)(int status) {
    run_exit(status);
}

void IN_PLACE_OF(_exit)(int status) {
    run_exit(status);
}

static _Noreturn void fail_at(const void *frame, const char *message) {
    fault_place(index_of(current), "fails", site_of(frame));
    fault("invariant", message);
}

void IN_PLACE_OF(abort)(void) {
    fail_at(FRAME, NULL);
}

void IN_PLACE_OF(__assert_fail)(const char *assertion) {
    char message[sizeof outcome->detail];
    (void)snprintf(message, sizeof message, "the assertion %s is false", assertion);
    fail_at(FRAME, message);
}

static uint64_t nanoseconds(const struct timespec *time) {
    return (uint64_t)time->tv_sec * LS_NS_PER_S + (uint64_t)time->tv_nsec;
}

int IN_PLACE_OF(clock_gettime)(clockid_t clock, struct timespec *time) {
    (void)clock;
    outcome->accesses++;
    current->site = HERE;
    if (!current->muted && loop_step(NULL, 0))
        order_note(now_ns);
    *time = (struct timespec){(time_t)(now_ns / LS_NS_PER_S), (long)(now_ns % LS_NS_PER_S)};
    return 0;
}

static void sleep_for(uint64_t ns, const void *frame) {
    outcome->accesses++;
    current->site = site_of(frame);
    threads_tick(0);
    order_note(SLEEPING);
    thread_stop(SLEEPING, NULL, now_ns + ns);
}

int IN_PLACE_OF(nanosleep)(const struct timespec *time, struct timespec *left) {
    (void)left;
    sleep_for(nanoseconds(time), FRAME);
    return 0;
}

int IN_PLACE_OF(usleep)(useconds_t us) {
    sleep_for(us * UINT64_C(1000), FRAME);
    return 0;
}

void ls_sim_work(uint64_t ns) {
    outcome->accesses++;
    threads_tick(ns);
}

/* A loop is known by its accesses, so these need not tell of it. */

void ls_sim_pause(void) {
    now_ns++;
}

void ls_sim_spin(const struct ls_settings *settings, uint64_t *spins) {
    (void)settings;
    ++*spins;
}

void ls_sim_back_off(uint64_t pauses) {
    now_ns += pauses;
}

/* So that a waiter parks wherever it may. */
bool ls_sim_core_is_wanted(void) {
    return true;
}

int IN_PLACE_OF(sched_yield)(void) {
    return 0;
}

void ls_sim_await(uint64_t deadline_ns) {
    (void)deadline_ns;
}

/* The schedule decides who runs. */
void ls_sim_set_priority(uint32_t tid, int priority) {
    (void)tid, (void)priority;
}

void ls_sim_prefetch(const void *address, bool for_writing) {
    (void)address, (void)for_writing;
}

/* A futex orders nothing: a sleeper may wake without a waker, so it has to look for itself. */
static long futex_wait(const uint32_t *word, uint32_t expected, uint64_t deadline) {
    memory_check(word, "reads", FRAME);
    if (*word != expected)
        return -EAGAIN;
    order_note_access(word, true);
    current->expected = expected;
    thread_stop(SLEEPING, word, deadline);
    loop_forget(&current->loop);
    return current->sleeps_on && deadline != NEVER ? -ETIMEDOUT : 0;
}

static long futex(const uint32_t *word, long operation, uint32_t value,
                  const struct timespec *timeout) {
    threads_tick(0);
    thread_offer(false);
    accesses_flush();
    order_note_access(word, false);
    switch (operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
        return futex_wait(word, value, timeout ? now_ns + nanoseconds(timeout) : NEVER);
    case FUTEX_WAIT_BITSET:
        return futex_wait(word, value, timeout ? nanoseconds(timeout) : NEVER);
    case FUTEX_WAKE:
        order_note_access(word, true);
        return threads_wake(word, (int)value > 0 ? (int)value : 1);
    case FUTEX_WAKE_BITSET: /* Those of other bits wake for no reason, as they may. */
        order_note_access(word, true);
        return threads_wake(word, INT_MAX);
    default:
        give_up("it uses a futex operation other than wait and wake");
    }
}

long ls_sim_system_call(long number, long a, long b, long c, long d) {
    if (number == SYS_gettid)
        return tid_of(current);
    if (number == SYS_sched_yield || number == SYS_rt_sigprocmask)
        return 0;
    if (number != SYS_futex)
        give_up("it makes a system call that is not simulated");
    outcome->accesses++;
    current->site = HERE;
    return futex((const uint32_t *)a, b, (uint32_t)c, (const struct timespec *)d);
}

void *ls_sim_thread_pointer(void) {
    return current->storage;
}

void ls_sim_set_thread_pointer(void *pointer) {
    storage_use(current->storage = pointer);
}

pid_t IN_PLACE_OF(gettid)(void) {
    return (pid_t)tid_of(current);
}

int IN_PLACE_OF(getcpu)(unsigned *cpu, unsigned *node) {
    unsigned core = current->core == NOBODY ? 0 : (unsigned)current->core;
    if (cpu)
        *cpu = core;
    if (node)
        *node = core / CORES_PER_SOCKET;
    return 0;
}

int IN_PLACE_OF(pthread_create)(pthread_t *id, const pthread_attr_t *attributes,
                                void *(*function)(void *), void *argument) {
    (void)attributes;
    accesses_flush();
    *id = (pthread_t)thread_create(function, argument);
    return 0;
}

int IN_PLACE_OF(pthread_detach)(pthread_t id) {
    (void)id;
    return 0;
}

int IN_PLACE_OF(pthread_join)(pthread_t id, void **result) {
    const struct thread *thread = (const struct thread *)id;
    current->site = HERE;
    if (thread->state != ENDED)
        thread_stop(WAITING, thread, NEVER);
    order_pass(index_of(thread), index_of(current));
    if (result)
        *result = thread->argument;
    return 0;
}

struct barrier {
    uint32_t count, arrived;
    bool has_opened;
};

/* A sample's threads start at a barrier. Their order before that is of no interest. */
int IN_PLACE_OF(pthread_barrier_init)(struct barrier *barrier, const void *attributes,
                                      unsigned count) {
    (void)attributes;
    *barrier = (struct barrier){count, 0, false};
    threads_settle(1);
    return 0;
}

int IN_PLACE_OF(pthread_barrier_wait)(struct barrier *barrier) {
    thread_enter(-1);
    accesses_flush();
    current->site = HERE;
    barrier->arrived |= 1U << index_of(current);
    if ((uint32_t)__builtin_popcount(barrier->arrived) < barrier->count) {
        thread_stop(WAITING, barrier, NEVER);
        return 0;
    }
    for (int pass = 0; pass < 2; pass++)
        for (int other = 0; other < thread_count; other++)
            if (barrier->arrived >> other & 1)
                order_pass(pass ? index_of(current) : other, pass ? other : index_of(current));
    threads_settle(barrier->has_opened ? 0 : -1);
    *barrier = (struct barrier){barrier->count, 0, true};
    threads_wake(barrier, MOST_THREADS);
    thread_yield();
    return PTHREAD_BARRIER_SERIAL_THREAD;
}

int IN_PLACE_OF(pthread_barrier_destroy)(const struct barrier *barrier) {
    return barrier->arrived ? EBUSY : 0;
}

static void (*destructors[MOST_KEYS])(void *);
static pthread_key_t key_count;

int IN_PLACE_OF(pthread_key_create)(pthread_key_t *key, void (*destructor)(void *)) {
    if (key_count == MOST_KEYS)
        return EAGAIN;
    destructors[ *key = key_count++] = destructor;
    return 0;
}

int IN_PLACE_OF(pthread_key_delete)(pthread_key_t key) {
    destructors[key] = NULL;
    return 0;
}

int IN_PLACE_OF(pthread_setspecific)(pthread_key_t key, void *value) {
    current->specifics[key] = value;
    return 0;
}

void *IN_PLACE_OF(pthread_getspecific)(pthread_key_t key) {
    return current->specifics[key];
}

void system_end_thread(void) {
    for (pthread_key_t key = 0; key < key_count; key++) {
        void *value = current->specifics[key];
        current->specifics[key] = NULL;
        if (value && destructors[key])
            destructors[key](value);
    }
}

int IN_PLACE_OF(pthread_atfork)(void (*prepare)(void), void (*parent)(void), void (*child)(void)) {
    (void)prepare, (void)parent, (void)child;
    return 0;
}
