/* Each thread adds 1 to a balance: it reads, works out the sum, and writes. With locked=0 nothing
 * keeps two of them apart, updates are lost, and the result is wrong. */
#include "support/variable.h"

static long locked = 1, sum_ns = 4000; /* From the read to the write. */
static const struct knob KNOBS[] = {{"locked", &locked}, {"sumNs", &sum_ns}, {NULL, NULL}};

static struct sample sample = {.lock = "pthread", .threads = 2, .ops = 5, .knobs = KNOBS};
static struct ls_lock *lock;
static struct variable balance;

static uint32_t add(uint32_t to, uint32_t amount) {
    sample_work_for((uint64_t)sum_ns);
    return to + amount;
}

static void deposit(void) {
    uint32_t seen = load(&balance);
    uint32_t sum = add(seen, 1);
    store(&balance, sum);
}

static void deposit_safely(void) {
    ls_lock(lock);
    uint32_t seen = load(&balance);
    uint32_t sum = add(seen, 1);
    store(&balance, sum);
    ls_unlock(lock);
}

static void work(int thread) {
    sample_settle();
    for (long op = 0; op < sample.ops; op++) {
        /* Each has a pace of its own, so that they meet now and then. */
        sample_work_for((uint64_t)(sum_ns * (op > 0 ? 2 + thread % 3 : 2 * (thread % 3))));
        (locked ? deposit_safely : deposit)();
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample_need_lock_calls(&sample);
    lock = sample_lock(&sample, "lock");
    variable_define(&balance, "balance", "value=0");
    sample_run(&sample, work);
    ls_lock_destroy(lock);
    return sample_expect("the balance", balance.value, sample.threads * sample.ops);
}
