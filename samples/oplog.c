/* OpLog, after Boyd-Wickizer, Kaashoek, Morris and Zeldovich (thesis §3.2.4).
 *
 * An update does not touch the shared structure, here a count of each page's mappings. It goes into
 * its thread's own log, with a stamp. Only a reader, or a thread whose log is full, merges the logs
 * and applies them in the order of their stamps.
 *
 * Two updates of one page happen in some order, under the page's own lock, and the stamps must keep
 * that order. With Ordo, an update waits out the uncertainty window for that.
 */
#include "clocked/clock.h"

#include <stdlib.h>

#define LOG_ENTRIES 256
#define BENCH_PAGES 4096

struct entry {
    stamp time;
    int page;
    int mapping; /* The page's first, second and so on. */
};

static struct log {
    LS_OWN_LINE _Atomic bool is_locked;
    _Atomic int length;
    struct entry entries[LOG_ENTRIES];
} * logs;
static int log_count;

static struct page {
    LS_OWN_LINE _Atomic bool is_locked;
    int mappings;
} * pages;
static long page_count;

/* The shared structure, and what its lock guards. */
static ON_ITS_OWN_LINE(_Atomic bool is_locked; long out_of_order) map;
static int *applied;
static struct entry *merged;

static void lock(_Atomic bool *is_locked) {
    for (uint64_t spins = 0; *is_locked || atomic_exchange(is_locked, true);)
        clock_spin(&spins);
}

static void unlock(_Atomic bool *is_locked) {
    atomic_store_explicit(is_locked, false, memory_order_release);
}

/* Stamps inside one window belong to updates that have no order, so any order of them will do. */
static int by_time(const void *one, const void *other) {
    stamp first = ((const struct entry *)one)->time, second = ((const struct entry *)other)->time;
    return (first > second) - (first < second);
}

/* It has all logs locked at once, so that no update is taken without those before it. */
static size_t collect(void) {
    size_t count = 0;
    for (struct log *log = logs; log < logs + log_count; log++)
        lock(&log->is_locked);
    for (struct log *log = logs; log < logs + log_count; log++) {
        for (int i = 0, length = log->length; i < length; i++)
            merged[count++] = log->entries[i];
        log->length = 0;
        unlock(&log->is_locked);
    }
    return count;
}

/* Returns how many updates came out of their order. The caller has the map's lock. */
static long synchronize(void) {
    size_t count = collect();
    qsort(merged, count, sizeof *merged, by_time);
    long out_of_order = 0;
    for (struct entry *entry = merged; entry < merged + count; entry++)
        out_of_order += entry->mapping != ++applied[entry->page];
    map.out_of_order += out_of_order;
    return out_of_order;
}

/* A thread whose log is full need not merge if another has done so meanwhile. */
static void bring_up_to_date(const struct log *full) {
    struct ls_actor me = clock_actor();
    lock(&map.is_locked);
    if ((!full || full->length == LOG_ENTRIES) && synchronize() > 0)
        TRACE(me, ANOMALY, me.tid, LS_ANOMALY_OUT_OF_ORDER);
    unlock(&map.is_locked);
}

static void map_page(struct log *log, long number) {
    struct page *page = &pages[number];
    lock(&page->is_locked);
    struct entry entry = {stamp_draw_latest(LS_STAMP_LOG), (int)number, ++page->mappings};
    lock(&log->is_locked);
    log->entries[log->length++] = entry;
    unlock(&log->is_locked);
    unlock(&page->is_locked);
}

static long operate(int thread, long page, bool updates) {
    struct log *log = &logs[thread];
    clock_enter();
    clocked_work(thread);
    if (!updates || log->length == LOG_ENTRIES)
        bring_up_to_date(updates ? log : NULL);
    if (updates)
        map_page(log, page);
    clock_leave();
    return 0;
}

static void set_up(long size, int threads) {
    page_count = size;
    log_count = threads;
    pages = ls_allocate_lines((size_t)size * sizeof *pages);
    applied = ls_allocate_lines((size_t)size * sizeof *applied);
    logs = ls_allocate_lines((size_t)threads * sizeof *logs);
    merged = ls_allocate_lines((size_t)threads * LOG_ENTRIES * sizeof *merged);
}

static int verdict(void) {
    synchronize();
    long missing = 0;
    for (long page = 0; page < page_count; page++)
        missing += pages[page].mappings - applied[page];
    return sample_expect("the number of updates applied out of order", map.out_of_order, 0) |
           sample_expect("the number of updates lost", missing, 0);
}

int main(int argc, char **argv) {
    /* In `bench`, as the kernel's reverse map under a mail server: it is hardly ever read. */
    static const struct clocked OPLOG = {.size = 1,
                                         .bench_size = BENCH_PAGES,
                                         .write_percent = 90,
                                         .bench_write_percent = 100,
                                         .set_up = set_up,
                                         .operate = operate,
                                         .verdict = verdict};
    return clocked_main(&OPLOG, argc, argv);
}
