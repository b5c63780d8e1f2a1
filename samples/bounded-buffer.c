/* One producer and some consumers share a buffer of two slots, under a mutex and two conditions.
 * The producer works in bursts, so that the buffer is empty at times, and full at others. */
#include "support/condition.h"
#include "support/variable.h"

#include <stdio.h>

enum { SLOTS = 2, BURST = 6, STEP_NS = 4000 };

static struct sample sample = {.lock = "pthread", .threads = 3, .ops = 8};
static struct ls_lock *lock;
static struct condition not_empty, not_full;
static struct variable items;
static long slots[SLOTS];
static _Atomic long consumed;

static void put(long item) {
    uint32_t n;
    ls_lock(lock);
    while ((n = load(&items)) == SLOTS)
        cond_wait(&not_full, lock);
    slots[n] = item;
    store(&items, n + 1);
    cond_signal(&not_empty);
    ls_unlock(lock);
}

static long take(void) {
    uint32_t n;
    ls_lock(lock);
    while ((n = load(&items)) == 0)
        cond_wait(&not_empty, lock);
    long item = slots[n - 1];
    store(&items, n - 1);
    cond_signal(&not_full);
    ls_unlock(lock);
    return item;
}

static long all_items(void) {
    return (sample.threads - 1) * sample.ops;
}

static void produce(void) {
    sample_name_thread("prod");
    sample_settle();
    unsigned seed = 1;
    for (long item = 1; item <= all_items(); item++) {
        sample_compute_about(item / BURST % 2 ? 1 : 3 * STEP_NS / 1000, &seed);
        put(item);
    }
}

static void consume(int thread) {
    char name[16];
    (void)snprintf(name, sizeof name, "cons%d", thread);
    sample_name_thread(name);
    sample_settle();
    unsigned seed = (unsigned)thread;
    for (long op = 0; op < sample.ops; op++) {
        atomic_fetch_add_explicit(&consumed, take(), memory_order_relaxed);
        sample_compute_about(2L * (sample.threads - 1) * STEP_NS / 1000, &seed);
    }
}

static void work(int thread) {
    if (thread == 0)
        produce();
    else
        consume(thread);
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    lock = sample_lock(&sample, "lock");
    variable_define(&items, "items", "value=0 capacity=2");
    condition_define(&not_empty, "not_empty");
    condition_define(&not_full, "not_full");
    sample_run(&sample, work);
    ls_lock_destroy(lock);
    return sample_expect("the sum of the items", consumed, all_items() * (all_items() + 1) / 2);
}
