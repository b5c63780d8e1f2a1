/* Accounts with one version each, as occ.c and tl2.c keep them. Writes wait in the transaction
 * until it commits. */
#ifndef LOCKSCOPE_SAMPLE_RECORDS_H
#define LOCKSCOPE_SAMPLE_RECORDS_H

#include "bank.h"

/* In `version`: a transaction is committing to the record. */
#define BUSY (UINT64_C(1) << 63)

struct record {
    LS_OWN_LINE _Atomic stamp version; /* The stamp of the last commit. */
    _Atomic long balance;
};

extern struct record *records;

void records_set_up(long accounts, int threads);
long records_final_balance(long account);

/* Locks the records that the transaction writes, all or none. It never waits. */
bool records_lock(const struct transaction *own);

/* Whether all that it has read is certainly older than its start. If not, it unlocks. */
bool records_validate(struct transaction *own);

/* Writes, and unlocks. */
void records_install(const struct transaction *own, stamp version);

#endif
