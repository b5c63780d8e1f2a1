/* Writers move money between two accounts, and readers check that none is missing. Readers may
 * share the lock; a reader that got in beside a writer would see a transfer half done. */
#include "support/sample.h"

#include <stdatomic.h>
#include <stdlib.h>

static long write_percent = 40, yield_every = 2, hold_ns = 0;
static const struct knob KNOBS[] = {{"writePercent", &write_percent},
                                    {"yieldEvery", &yield_every},
                                    {"holdNs", &hold_ns},
                                    {NULL, NULL}};

static struct sample sample = {.lock = "shfl-rw", .threads = 8, .ops = 100, .knobs = KNOBS};
static struct ls_lock *lock;
static long checking, savings;
static _Atomic long transfers, bad_audits;

static void linger(long op) {
    sample_dawdle(op, yield_every);
    if (hold_ns > 0)
        sample_work_for((uint64_t)hold_ns);
}

static void transfer(long op) {
    ls_lock(lock);
    checking--;
    linger(op);
    savings++;
    ls_unlock(lock);
    atomic_fetch_add_explicit(&transfers, 1, memory_order_relaxed);
}

static void audit(long op) {
    ls_read_lock(lock);
    long total = checking;
    linger(op);
    total += savings;
    ls_read_unlock(lock);
    if (total != 0)
        atomic_fetch_add_explicit(&bad_audits, 1, memory_order_relaxed);
}

static void bank(int thread) {
    unsigned seed = (unsigned)thread + 1;
    for (long op = 0; op < sample.ops; op++) {
        if (rand_r(&seed) % 100 < write_percent)
            transfer(op);
        else
            audit(op);
        sample_rest(op + 1, yield_every);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample_need_lock_calls(&sample);
    lock = sample_lock(&sample, "accounts_lock");
    sample_run(&sample, bank);
    ls_lock_destroy(lock);
    return sample_expect("the number of audits that found money missing", bad_audits, 0) |
           sample_expect("the savings", savings, transfers);
}
