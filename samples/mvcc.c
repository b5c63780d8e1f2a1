/* Multi-version concurrency control, as in Hekaton's optimistic, serializable mode (thesis §3.2.2).
 *
 * A record keeps its latest versions, each valid from its own stamp to the next one's. A
 * transaction reads those that were valid when it began, so a writer does not disturb a reader. The
 * first writer of a record wins. At its commit it checks that what it has read is still the newest.
 *
 * With Ordo, a transaction aborts if it cannot tell whether a version was valid yet.
 */
#include "clocked/bank.h"

/* In place of garbage collection. A reader that needs an older version aborts. */
#define KEPT 4

/* What Hekaton looks up by the transaction id in an uncommitted version. */
enum writer { NOBODY, ACTIVE, PREPARING };

static struct history {
    LS_OWN_LINE _Atomic enum writer writer;
    _Atomic long newest; /* Counts the versions. */
    struct version {
        _Atomic stamp begin;
        _Atomic long balance;
    } versions[KEPT];
} * histories;

static void set_up(long accounts, int threads) {
    (void)threads;
    histories = ls_allocate_lines((size_t)accounts * sizeof *histories);
}

static struct version *newest_of(long account) {
    return &histories[account].versions[histories[account].newest % KEPT];
}

static void begin(struct transaction *own) {
    own->start = stamp_draw(own->latest, LS_STAMP_BEGIN);
    own->latest = own->start;
}

static bool read_version(struct transaction *own, long account, long *balance) {
    struct history *history = &histories[account];
    /* An active writer will draw its stamp after ours. One that prepares may have an earlier one.
     */
    for (uint64_t spins = 0; history->writer == PREPARING;)
        clock_spin(&spins);
    for (long number = history->newest; number >= 0; number--) {
        stamp valid_from = history->versions[number % KEPT].begin;
        *balance = history->versions[number % KEPT].balance;
        if (history->newest + 1 - number >= KEPT)
            break; /* The next commit reuses its place, and may have begun to. */
        if (predates(valid_from, own))
            return true;
        if (own->reason == LS_ABORT_UNCERTAIN)
            return false;
    }
    own->reason = LS_ABORT_TOO_OLD;
    return false;
}

static bool claim(struct transaction *own, long account, long balance) {
    (void)own, (void)balance;
    enum writer nobody = NOBODY;
    return atomic_compare_exchange_strong(&histories[account].writer, &nobody, ACTIVE);
}

static void mark_writes(const struct transaction *own, enum writer writer) {
    for (int i = 0; i < own->write_count; i++)
        histories[own->writes[i].account].writer = writer;
}

static bool commit(struct transaction *own) {
    mark_writes(own, PREPARING);
    stamp end = stamp_draw(own->start, LS_STAMP_COMMIT);
    own->latest = end;
    if (own->write_count == 0)
        return true; /* It has read one snapshot. */
    for (int i = 0; i < own->read_count; i++) {
        long account = own->reads[i];
        if ((histories[account].writer == PREPARING && !has_written(own, account)) ||
            !predates(newest_of(account)->begin, own))
            return false;
    }
    for (int i = 0; i < own->write_count; i++) {
        struct history *history = &histories[own->writes[i].account];
        struct version *next = &history->versions[(history->newest + 1) % KEPT];
        next->begin = end;
        next->balance = own->writes[i].balance;
        history->newest++;
    }
    mark_writes(own, NOBODY);
    return true;
}

static void roll_back(struct transaction *own) {
    mark_writes(own, NOBODY);
}

static long final_balance(long account) {
    return newest_of(account)->balance;
}

int main(int argc, char **argv) {
    /* As the thesis's YCSB: two reads in each transaction, and no writes. */
    static const struct protocol HEKATON = {.bench_write_percent = 0,
                                            .set_up = set_up,
                                            .begin = begin,
                                            .read = read_version,
                                            .write = claim,
                                            .commit = commit,
                                            .roll_back = roll_back,
                                            .final_balance = final_balance};
    return bank_main(&HEKATON, argc, argv);
}
