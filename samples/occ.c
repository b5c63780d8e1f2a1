/* Optimistic concurrency control, after Kung and Robinson (thesis §3.2.2).
 *
 * A transaction draws a stamp and reads whatever it finds. Then it locks what it will write, draws
 * its commit stamp, and validates: nothing that it has read may have been written since it began.
 * So even a transaction that only reads draws two stamps.
 *
 * With Ordo, it also aborts if a write lies inside the uncertainty window around its start.
 */
#include "clocked/records.h"

static void begin(struct transaction *own) {
    own->start = stamp_draw(own->latest, LS_STAMP_BEGIN);
    own->latest = own->start;
}

/* A commit that is under way may have an earlier stamp than ours, so its writes must be seen. */
static bool read_record(struct transaction *own, long account, long *balance) {
    (void)own;
    for (uint64_t spins = 0; records[account].version & BUSY;)
        clock_spin(&spins);
    *balance = records[account].balance;
    return true;
}

static bool commit(struct transaction *own) {
    if (!records_lock(own))
        return false;
    stamp end = stamp_draw(0, LS_STAMP_COMMIT);
    if (!records_validate(own))
        return false;
    records_install(own, end);
    if (own->write_count > 0)
        own->latest = end;
    return true;
}

int main(int argc, char **argv) {
    /* As the thesis's YCSB: two reads in each transaction, and no writes. */
    static const struct protocol OCC = {.bench_write_percent = 0,
                                        .set_up = records_set_up,
                                        .begin = begin,
                                        .read = read_record,
                                        .commit = commit,
                                        .final_balance = records_final_balance};
    return bank_main(&OCC, argc, argv);
}
