#include "timed.h"

#include "../../native-tracer/locks/support/thread.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MEAN_OPS_PER_TIMING = 16, WARM_UP_PART = 10, ARRIVAL_POLL_US = 50 };
/* Times fall into this many bins for each power of two. */
enum { FINE_BITS = 4, BINS = 64 << FINE_BITS };

static const struct sample *timed_sample;
static long timed_us;
static void (*operation)(int thread, uint64_t random);

static struct {
    _Alignas(2 * LS_CACHE_LINE) _Atomic enum { WARMING_UP, MEASURING, OVER } phase;
    _Atomic int arrived;
    uint64_t elapsed_ns;
} run;

static struct worker {
    _Alignas(LS_CACHE_LINE) int cpu;
    int socket;
    bool pinned;
    long ops;
    uint64_t bins[BINS];
} * workers;

static unsigned bin_of(uint64_t ns) {
    if (ns < 1U << FINE_BITS)
        return (unsigned)ns;
    unsigned shift = 63 - FINE_BITS - (unsigned)__builtin_clzll(ns);
    return (shift << FINE_BITS) + (unsigned)(ns >> shift);
}

static uint64_t middle_of(unsigned bin) {
    unsigned shift = bin < 2U << FINE_BITS ? 0 : (bin >> FINE_BITS) - 1;
    return ((uint64_t)(bin - (shift << FINE_BITS)) << shift) + ((UINT64_C(1) << shift) >> 1);
}

static void pin(const struct worker *own) {
    cpu_set_t *cpus = CPU_ALLOC(own->cpu + 1);
    size_t size = CPU_ALLOC_SIZE(own->cpu + 1);
    CPU_ZERO_S(size, cpus);
    CPU_SET_S(own->cpu, size, cpus);
    if (pthread_setaffinity_np(pthread_self(), size, cpus) != 0) {
        (void)fprintf(stderr, "cannot pin a thread to CPU %d\n", own->cpu);
        exit(2);
    }
    CPU_FREE(cpus);
    if (timed_sample->sockets == 0)
        ls_thread_set_socket(own->socket);
}

static void work(int thread) {
    struct worker *own = &workers[thread];
    if (own->pinned)
        pin(own);
    run.arrived++;
    uint64_t random = (uint64_t)thread;
    for (int phase; (phase = atomic_load_explicit(&run.phase, memory_order_relaxed)) != OVER;) {
        random = sample_next_random(random);
        /* Reading the clock costs more than a free lock does, so only some operations are timed. */
        bool timed = phase == MEASURING && (random >> 56) % MEAN_OPS_PER_TIMING == 0;
        uint64_t began_ns = timed ? sample_now_ns() : 0;
        operation(thread, random);
        if (timed)
            own->bins[bin_of(sample_now_ns() - began_ns)]++;
        own->ops += phase == MEASURING;
        if (timed_sample->think_ns > 0)
            sample_rest((long)(random >> 40), 0);
    }
}

static void sleep_for(long us) {
    nanosleep(&(struct timespec){us / 1000000, us % 1000000 * 1000}, NULL);
}

static void *keep_time(void *unused) {
    while (run.arrived < timed_sample->threads)
        sleep_for(ARRIVAL_POLL_US);
    sleep_for(timed_us / WARM_UP_PART);
    uint64_t began_ns = sample_now_ns();
    run.phase = MEASURING;
    sleep_for(timed_us);
    run.phase = OVER;
    run.elapsed_ns = sample_now_ns() - began_ns;
    return unused;
}

static void print_result(void) {
    printf("{\"elapsedNs\":%" PRIu64 ",\"ops\":[", run.elapsed_ns);
    for (int thread = 0; thread < timed_sample->threads; thread++)
        printf("%s%ld", thread ? "," : "", workers[thread].ops);
    printf("],\"times\":[");
    const char *comma = "";
    for (unsigned bin = 0; bin < BINS; bin++) {
        uint64_t count = 0;
        for (int thread = 0; thread < timed_sample->threads; thread++)
            count += workers[thread].bins[bin];
        if (count == 0)
            continue;
        printf("%s[%" PRIu64 ",%" PRIu64 "]", comma, middle_of(bin), count);
        comma = ",";
    }
    putchar(']');
}

static void read_places(void) {
    char text[32], *rest;
    for (struct worker *own = workers;
         own < workers + timed_sample->threads && fgets(text, sizeof text, stdin); own++) {
        own->cpu = (int)strtol(text, &rest, 10);
        own->socket = (int)strtol(rest, NULL, 10);
        own->pinned = true;
    }
}

void sample_run_timed(const struct sample *sample, long duration_us,
                      void (*operate)(int thread, uint64_t random)) {
    timed_sample = sample;
    timed_us = duration_us;
    operation = operate;
    workers = ls_allocate_lines((size_t)sample->threads * sizeof *workers);
    read_places();
    pthread_t timer;
    if (pthread_create(&timer, NULL, keep_time, NULL) != 0)
        ls_fatal("cannot start the thread that keeps time");
    sample_run(sample, work);
    pthread_join(timer, NULL);
    print_result();
    ls_free_lines(workers);
}
