/* The workload of the four kinds of transaction. Accounts come in pairs. A transfer moves money
 * within a pair, and an audit checks that the pair adds up to nothing. So a torn snapshot shows in
 * an audit, and a lost update in the final balances.
 */
#ifndef LOCKSCOPE_SAMPLE_BANK_H
#define LOCKSCOPE_SAMPLE_BANK_H

#include "clock.h"

#define MOST_READS 3
#define MOST_WRITES 2

/* One for each thread. The bank notes each read and write here once it has succeeded. */
struct transaction {
    LS_OWN_LINE int thread;
    stamp start;
    stamp latest;         /* The last stamp that this thread has drawn. */
    enum ls_abort reason; /* Of a failure. It is a conflict unless the protocol says otherwise. */
    int read_count, write_count;
    long reads[MOST_READS];
    struct update {
        long account, balance;
    } writes[MOST_WRITES];
};

/* A call that returns false aborts the transaction. Those that may be NULL say so. */
struct protocol {
    long bench_write_percent;
    void (*set_up)(long accounts, int threads);
    void (*begin)(struct transaction *own);
    bool (*read)(struct transaction *own, long account, long *balance);
    bool (*write)(struct transaction *own, long account, long balance); /* May be NULL. */
    bool (*commit)(struct transaction *own);
    void (*roll_back)(struct transaction *own); /* May be NULL. */
    long (*final_balance)(long account);
};

int bank_main(const struct protocol *protocol, int argc, char **argv);

/* Whether what was committed at `version` certainly was before the transaction began. */
static inline bool predates(stamp version, struct transaction *own) {
    enum order order = stamp_order(version, own->start);
    if (order == UNCERTAIN)
        own->reason = LS_ABORT_UNCERTAIN;
    return order == EARLIER;
}

static inline bool has_written(const struct transaction *own, long account) {
    for (int i = 0; i < own->write_count; i++)
        if (own->writes[i].account == account)
            return true;
    return false;
}

#endif
