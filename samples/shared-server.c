/* Three counters, each under a lock of its own. Under rcl, one server runs the sections of all
 * three, so they never overlap, although nothing in the program keeps them apart. */
#include "support/sample.h"

#define LOCKS 3

static const char *const NAMES[LOCKS] = {"orders_lock", "stock_lock", "log_lock"};

static long hold_us = 5;
static const struct knob KNOBS[] = {{"holdUs", &hold_us}, {NULL, NULL}};

static struct sample sample = {.lock = "rcl", .threads = 6, .ops = 100, .knobs = KNOBS};
static struct ls_lock *locks[LOCKS];
static long counters[LOCKS];

static void add_one(void *argument) {
    long *counter = argument, seen = *counter;
    sample_work_for((uint64_t)hold_us * 1000);
    *counter = seen + 1;
}

static void count(int thread) {
    for (long op = 0; op < sample.ops; op++) {
        long which = (thread + op) % LOCKS;
        ls_execute(locks[which], add_one, &counters[which]);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    for (int i = 0; i < LOCKS; i++)
        locks[i] = sample_lock(&sample, NAMES[i]);
    sample_run(&sample, count);
    long total = 0;
    for (int i = 0; i < LOCKS; i++) {
        ls_lock_destroy(locks[i]);
        total += counters[i];
    }
    return sample_expect("the sum of the counters", total, sample.threads * sample.ops);
}
