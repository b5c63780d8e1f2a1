/* Read-Log-Update, after Matveev, Shavit, Felber and Marlier (thesis §3.2.1).
 *
 * A writer locks an object by pointing it to a copy in its own log, and changes the copy. Its
 * commit stamp splits the readers in two. Those that began after it steal the copies, and the
 * others go on reading the originals. Once these have left, the writer writes its copies back.
 *
 * With Ordo, a reader steals only if it certainly began later, so the writer also waits for those
 * inside the uncertainty window.
 */
#include "clocked/bank.h"

/* In `write_clock`. While a writer draws its stamp, a reader cannot know on which side it is. */
#define NOT_COMMITTING UINT64_MAX
#define DRAWING (UINT64_MAX - 1)
/* How far ahead a writer fetches the threads that it looks at. */
#define LOOK_AHEAD 8

struct copy {
    _Atomic long balance;
    struct context *owner;
};

static struct object {
    LS_OWN_LINE _Atomic long balance;
    _Atomic(struct copy *) copy; /* Its lock. */
} * objects;

static struct context {
    LS_OWN_LINE _Atomic uint64_t run_count; /* Odd inside a section. */
    _Atomic stamp local_clock;
    LS_OWN_LINE _Atomic stamp write_clock;
    /* Two, since a stealer may read one until the next commit has waited for it. */
    int log_in_use;
    struct copy logs[2][MOST_WRITES];
} * contexts;
static int thread_count;

static void set_up(long accounts, int threads) {
    objects = ls_allocate_lines((size_t)accounts * sizeof *objects);
    contexts = ls_allocate_lines((size_t)threads * sizeof *contexts);
    thread_count = threads;
    for (struct context *context = contexts; context < contexts + threads; context++) {
        context->write_clock = NOT_COMMITTING;
        for (int i = 0; i < 2 * MOST_WRITES; i++)
            context->logs[i / MOST_WRITES][i % MOST_WRITES].owner = context;
    }
}

static void reader_lock(struct transaction *own) {
    struct context *context = &contexts[own->thread];
    context->run_count++;
    own->start = stamp_read(0, LS_STAMP_BEGIN);
    atomic_store_explicit(&context->local_clock, own->start, memory_order_release);
}

static bool dereference(struct transaction *own, long account, long *balance) {
    struct copy *copy = objects[account].copy;
    stamp write_clock = NOT_COMMITTING;
    for (uint64_t spins = 0; copy && (write_clock = copy->owner->write_clock) == DRAWING;)
        clock_spin(&spins);
    bool steals = write_clock != NOT_COMMITTING && stamp_order(write_clock, own->start) == EARLIER;
    *balance = steals ? copy->balance : objects[account].balance;
    return true;
}

static bool try_lock(struct transaction *own, long account, long balance) {
    struct context *context = &contexts[own->thread];
    struct copy *copy = &context->logs[context->log_in_use][own->write_count], *none = NULL;
    copy->balance = balance;
    return atomic_compare_exchange_strong(&objects[account].copy, &none, copy);
}

static void unlock_log(const struct transaction *own) {
    for (int i = 0; i < own->write_count; i++)
        objects[own->writes[i].account].copy = NULL;
}

/* Waits for every reader that may be reading the originals. */
static void synchronize(stamp write_clock) {
    for (int thread = 0; thread < thread_count; thread++) {
        struct context *other = &contexts[thread];
        if (thread + LOOK_AHEAD < thread_count)
            __builtin_prefetch(other + LOOK_AHEAD);
        uint64_t run = other->run_count, spins = 0;
        while (run % 2 == 1 && other->run_count == run &&
               !stamp_has_passed(write_clock, other->local_clock))
            clock_spin(&spins);
    }
}

static bool reader_unlock(struct transaction *own) {
    struct context *context = &contexts[own->thread];
    context->run_count++;
    if (own->write_count == 0)
        return true;
    context->write_clock = DRAWING;
    stamp write_clock = stamp_draw(0, LS_STAMP_COMMIT);
    context->write_clock = write_clock;
    /* Or a reader with a slow clock could come after the wait, and still not steal. */
    stamp_settle(write_clock);
    synchronize(write_clock);
    for (int i = 0; i < own->write_count; i++)
        objects[own->writes[i].account].balance = own->writes[i].balance;
    unlock_log(own);
    context->write_clock = NOT_COMMITTING;
    context->log_in_use ^= 1;
    return true;
}

static void roll_back(struct transaction *own) {
    unlock_log(own);
    contexts[own->thread].run_count++;
}

static long final_balance(long account) {
    return objects[account].balance;
}

int main(int argc, char **argv) {
    /* As the thesis's hash table with few updates. */
    static const struct protocol RLU = {.bench_write_percent = 2,
                                        .set_up = set_up,
                                        .begin = reader_lock,
                                        .read = dereference,
                                        .write = try_lock,
                                        .commit = reader_unlock,
                                        .roll_back = roll_back,
                                        .final_balance = final_balance};
    return bank_main(&RLU, argc, argv);
}
