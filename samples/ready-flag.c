/* One thread sets a flag, and the others wait for that on a condition. With careless=1 they test
 * the flag before they lock. The signal can then come between the test and the wait, and they sleep
 * for ever: a lost wake-up. Some work after the test makes that window wide. */
#include "support/condition.h"
#include "support/variable.h"

#include <stdio.h>

static long careless = 0, window_ns = 20000;
static const struct knob KNOBS[] = {
    {"careless", &careless}, {"windowNs", &window_ns}, {NULL, NULL}};

static struct sample sample = {.lock = "pthread", .threads = 4, .knobs = KNOBS};
static struct ls_lock *lock;
static struct condition changed;
static struct variable ready;
static _Atomic long finished;

static void be_slow(void) {
    sample_work_for((uint64_t)window_ns);
}

static void announce(void) {
    ls_lock(lock);
    store(&ready, 1);
    cond_broadcast(&changed);
    ls_unlock(lock);
}

static void wait_carelessly(void) {
    if (!load(&ready)) {
        be_slow();
        ls_lock(lock);
        cond_wait(&changed, lock);
        ls_unlock(lock);
    }
}

static void wait_properly(void) {
    ls_lock(lock);
    while (!load(&ready)) {
        be_slow();
        cond_wait(&changed, lock);
    }
    ls_unlock(lock);
}

static void work(int thread) {
    if (thread == 0) {
        sample_name_thread("setter");
        sample_settle();
        sample_work_for((uint64_t)window_ns / 2);
        announce();
        return;
    }
    char name[24];
    (void)snprintf(name, sizeof name, sample.threads > 2 ? "waiter%d" : "waiter", thread);
    sample_name_thread(name);
    sample_settle();
    (careless ? wait_carelessly : wait_properly)();
    atomic_fetch_add_explicit(&finished, 1, memory_order_relaxed);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    lock = sample_lock(&sample, "lock");
    variable_define(&ready, "ready", "value=0");
    condition_define(&changed, "changed");
    sample_run(&sample, work);
    ls_lock_destroy(lock);
    return sample_expect("the number of waiters that went on", finished, sample.threads - 1);
}
