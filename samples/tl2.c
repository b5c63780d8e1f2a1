/* TL2, the software transactional memory of Dice, Shalev and Shavit (thesis §3.2.3).
 *
 * A transaction notes the time, and refuses at each read whatever was written since. So it never
 * sees a torn state, and one that only reads has nothing left to do at its end. One that writes
 * locks its records, draws a new stamp, checks its reads again, and gives the records that stamp.
 *
 * With Ordo, a version inside the uncertainty window counts as too new.
 */
#include "clocked/records.h"

static void begin(struct transaction *own) {
    own->latest = stamp_read(own->latest, LS_STAMP_BEGIN);
    own->start = own->latest;
}

static bool load(struct transaction *own, long account, long *balance) {
    struct record *record = &records[account];
    stamp version = record->version;
    *balance = record->balance;
    if (version & BUSY || record->version != version)
        return false;
    return predates(version, own);
}

static bool commit(struct transaction *own) {
    if (own->write_count == 0)
        return true;
    if (!records_lock(own))
        return false;
    own->latest = stamp_draw(own->start, LS_STAMP_COMMIT);
    if (!records_validate(own))
        return false;
    records_install(own, own->latest);
    return true;
}

int main(int argc, char **argv) {
    /* As STAMP's Ssca2 and Kmeans: short transactions, all of which write. */
    static const struct protocol TL2 = {.bench_write_percent = 100,
                                        .set_up = records_set_up,
                                        .begin = begin,
                                        .read = load,
                                        .commit = commit,
                                        .final_balance = records_final_balance};
    return bank_main(&TL2, argc, argv);
}
