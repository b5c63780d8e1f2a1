/* Threads add to one shared counter. Nothing but the lock protects it. */
#include "support/sample.h"

static long yield_every = 4, rest_every = 4; /* Yields inside sections, and between them. */
static long urgent_threads = 2;              /* These have priority 1, for policy=priority. */
static const struct knob KNOBS[] = {{"yieldEvery", &yield_every},
                                    {"restEvery", &rest_every},
                                    {"urgentThreads", &urgent_threads},
                                    {NULL, NULL}};

static struct sample sample = {.lock = "shfl-spin", .threads = 8, .ops = 200, .knobs = KNOBS};
static struct ls_lock *lock;
static long counter;

static void add_one(void *unused) {
    (void)unused;
    long seen = counter;
    sample_dawdle(seen, yield_every);
    counter = seen + 1;
}

static void count(int thread) {
    ls_thread_set_priority(thread < urgent_threads);
    for (long op = 0; op < sample.ops; op++) {
        ls_execute(lock, add_one, NULL);
        sample_dawdle(op, rest_every);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    lock = sample_lock(&sample, "counter_lock");
    sample_run(&sample, count);
    ls_lock_destroy(lock);
    return sample_expect("the counter", counter, sample.threads * sample.ops);
}
