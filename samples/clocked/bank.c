#include "bank.h"

/* In `bench`, so many that transactions seldom meet, and only the clock is shared. */
#define BENCH_PAIRS 4096

static const struct protocol *protocol;
static long pairs;
static int tellers;
static struct teller {
    struct transaction transaction;
    long transfers, torn_audits;
} * teller_of;

static bool read_account(struct transaction *own, long account, long *balance) {
    if (!protocol->read(own, account, balance))
        return false;
    own->reads[own->read_count++] = account;
    return true;
}

static bool write_account(struct transaction *own, long account, long balance) {
    if (protocol->write && !protocol->write(own, account, balance))
        return false;
    own->writes[own->write_count++] = (struct update){account, balance};
    return true;
}

/* A transfer also reads an account that it does not write, which its commit has to validate. */
static bool transact(struct transaction *own, long pair, bool transfers, long *sum) {
    long from = 2 * pair, to = from + 1, debit, credit, neighbour;
    protocol->begin(own);
    if (!read_account(own, from, &debit))
        return false;
    clocked_work(own->thread);
    if (!read_account(own, to, &credit))
        return false;
    *sum = debit + credit;
    if (transfers && !(read_account(own, (to + 1) % (2 * pairs), &neighbour) &&
                       write_account(own, from, debit - 1) && write_account(own, to, credit + 1)))
        return false;
    return protocol->commit(own);
}

static long operate(int thread, long pair, bool transfers) {
    struct teller *teller = &teller_of[thread];
    struct transaction *own = &teller->transaction;
    struct ls_actor me = clock_actor();
    long aborts = 0, sum;
    for (own->thread = thread;; clocked_back_off(thread, aborts++)) {
        own->read_count = own->write_count = 0;
        own->reason = LS_ABORT_CONFLICT;
        clock_enter();
        if (transact(own, pair, transfers, &sum))
            break;
        TRACE(me, ABORT, me.tid, own->reason);
        if (protocol->roll_back)
            protocol->roll_back(own);
        clock_leave();
    }
    teller->transfers += transfers;
    if (sum != 0) {
        teller->torn_audits++;
        TRACE(me, ANOMALY, me.tid, LS_ANOMALY_TORN_READ);
    }
    clock_leave();
    return aborts;
}

static void set_up(long size, int threads) {
    pairs = size;
    tellers = threads;
    teller_of = ls_allocate_lines((size_t)threads * sizeof *teller_of);
    protocol->set_up(2 * pairs, threads);
}

static int verdict(void) {
    long transfers = 0, torn_audits = 0, debited = 0, credited = 0;
    for (int thread = 0; thread < tellers; thread++) {
        transfers += teller_of[thread].transfers;
        torn_audits += teller_of[thread].torn_audits;
    }
    for (long pair = 0; pair < pairs; pair++) {
        debited -= protocol->final_balance(2 * pair);
        credited += protocol->final_balance(2 * pair + 1);
    }
    return sample_expect("the number of transactions whose accounts did not add up", torn_audits,
                         0) |
           sample_expect("the money taken", debited, transfers) |
           sample_expect("the money received", credited, transfers);
}

int bank_main(const struct protocol *chosen, int argc, char **argv) {
    protocol = chosen;
    struct clocked bank = {.size = 1,
                           .bench_size = BENCH_PAIRS,
                           .write_percent = 40,
                           .bench_write_percent = chosen->bench_write_percent,
                           .set_up = set_up,
                           .operate = operate,
                           .verdict = verdict};
    return clocked_main(&bank, argc, argv);
}
