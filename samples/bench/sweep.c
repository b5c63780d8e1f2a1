/* One point of `lockscope bench`: threads update a few shared cache lines under one lock, for a
 * fixed time. It takes a sample's command line, and prints one JSON object.
 */
#include "../../native-tracer/locks/support/thread.h"
#include "../support/timed.h"

#include <stdio.h>

static long duration_ms = 200, lines = LS_SIMULATED ? SIMULATED_LINES : 4, hold_ns = 0,
            read_percent = 0;
static long nested = 0; /* Takes a second lock inside, and releases the first before it. */
static const struct knob KNOBS[] = {{"durationMs", &duration_ms},   {"lines", &lines},
                                    {"holdNs", &hold_ns},           {"nested", &nested},
                                    {"readPercent", &read_percent}, {NULL, NULL}};

static struct sample sample = {
    .lock = "mcs", .threads = 1, .knobs = KNOBS, .preset = "batchLimit=1024"};
static struct ls_lock *lock, *inner_lock;

static struct {
    _Alignas(LS_CACHE_LINE) volatile long value;
    long combined; /* In the first line: the writes that a TCLock has delegated. */
} data[SAMPLE_MAX_LINES];

static ON_ITS_OWN_LINE(long writes, torn_reads) workers[SAMPLE_MAX_THREADS];

static void write_lines(void *unused) {
    (void)unused;
    for (long line = 0; line < lines; line++)
        data[line].value++;
    data[0].combined += ls_self()->batch != NULL;
    if (hold_ns > 0)
        sample_work_for((uint64_t)hold_ns);
}

static void read_lines(void *torn_reads) {
    for (long line = 1; line < lines; line++)
        if (data[line].value != data[0].value)
            ++*(long *)torn_reads;
    if (hold_ns > 0)
        sample_work_for((uint64_t)hold_ns);
}

static void operate(int thread, uint64_t random) {
    __auto_type own = &workers[thread];
    bool reads = sample_is_among(random, read_percent);
    if (!reads && nested) {
        ls_lock(lock);
        ls_lock(inner_lock);
        write_lines(NULL);
        ls_unlock(lock);
        ls_unlock(inner_lock);
        own->writes++;
    } else if (!reads) {
        ls_execute(lock, write_lines, NULL);
        own->writes++;
    } else if (sample.algorithm->read_lock) {
        ls_read_lock(lock);
        read_lines(&own->torn_reads);
        ls_read_unlock(lock);
    } else {
        ls_execute(lock, read_lines, &own->torn_reads);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample_need_lines(lines);
    if (nested)
        sample_need_lock_calls(&sample);
    if (read_percent > 100) {
        (void)fputs("readPercent must be at most 100\n", stderr);
        return 2;
    }
    lock = sample_lock(&sample, NULL);
    inner_lock = nested ? sample_lock(&sample, NULL) : NULL;
    sample_run_timed(&sample, duration_ms * 1000, operate);
    ls_lock_destroy(lock);
    ls_lock_destroy(inner_lock);
    printf(",\"writes\":%ld,\"combined\":%ld}\n", data[0].value, data[0].combined);

    long writes = 0, torn_reads = 0;
    for (int thread = 0; thread < sample.threads; thread++) {
        writes += workers[thread].writes;
        torn_reads += workers[thread].torn_reads;
    }
    return sample_expect("the counter", data[0].value, writes) |
           sample_expect("the number of reads beside a writer", torn_reads, 0);
}
