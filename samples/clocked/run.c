/* The command line and the threads of a sample on the clock. */
#include "clock.h"

#include <stdio.h>
#include <string.h>

#define MOST_ITEMS (1L << 18)
#define LONGEST_BOUNDARY_NS 1000000
#define LARGEST_PERCENT 10000
#define BACK_OFF_NS 400
#define MOST_DOUBLINGS 8
#define UNSET (-1)

static long items = UNSET, write_percent = UNSET, hold_ns = UNSET, yield_every = UNSET;
static long duration_us, boundary_ns = UNSET, boundary_percent = 100;
static bool uses_ordo = true;
static const struct knob KNOBS[] = {{"items", &items},
                                    {"writePercent", &write_percent},
                                    {"holdNs", &hold_ns},
                                    {"yieldEvery", &yield_every},
                                    {"durationUs", &duration_us},
                                    {"boundaryNs", &boundary_ns},
                                    {"boundaryPercent", &boundary_percent},
                                    {NULL, NULL}};

static bool choose_clock(const char *assignment) {
    const char key[] = "clock=", *word = assignment + strlen(key);
    if (strncmp(assignment, key, strlen(key)) != 0)
        return false;
    uses_ordo = strcmp(word, "ordo") == 0;
    if (!uses_ordo && strcmp(word, "atomic") != 0)
        sample_refuse("clock must be atomic or ordo, not \"%s\"", word);
    return true;
}

static struct sample sample = {.threads = 4, .ops = 40, .knobs = KNOBS, .choose = choose_clock};
static const struct clocked *running;
static ON_ITS_OWN_LINE(uint64_t random; long done, aborts) workers[SAMPLE_MAX_THREADS];

/* From a half to one and a half of `ns`. */
static void work_about(int thread, uint64_t ns) {
    workers[thread].random = sample_next_random(workers[thread].random + (uint64_t)thread);
    if (ns > 0)
        sample_work_for(ns / 2 + (workers[thread].random >> 33) % ns);
}

void clocked_work(int thread) {
    work_about(thread, (uint64_t)hold_ns);
    sample_dawdle((long)(workers[thread].random >> 40), yield_every);
}

void clocked_back_off(int thread, long aborts) {
    work_about(thread,
               (uint64_t)BACK_OFF_NS << (aborts < MOST_DOUBLINGS ? aborts : MOST_DOUBLINGS));
    sample_dawdle(aborts + 1, 2); /* Whoever is in the way may need this CPU. */
}

static void operate(int thread, uint64_t random) {
    long item = (long)((random >> 44) % (uint64_t)items);
    workers[thread].aborts +=
        running->operate(thread, item, sample_is_among(random, write_percent));
    workers[thread].done++;
}

static void work(int thread) {
    uint64_t random = sample_next_random((uint64_t)thread);
    for (long op = 0; op < sample.ops; op++) {
        operate(thread, random = sample_next_random(random));
        sample_rest(op + 1, 0);
    }
}

static void settle(long *knob, long usual, long in_bench) {
    if (*knob == UNSET)
        *knob = duration_us > 0 ? in_bench : usual;
}

static void parse(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    if (sample.lock)
        sample_refuse("this sample takes no lock");
    settle(&items, running->size * (1 + sample.threads / 4), running->bench_size);
    settle(&write_percent, running->write_percent, running->bench_write_percent);
    settle(&hold_ns, 400, 0);
    settle(&yield_every, 4, 0);
    if (items < 1 || items > MOST_ITEMS)
        sample_refuse("items must be from 1 to %ld", MOST_ITEMS);
    if (write_percent > 100)
        sample_refuse("writePercent must be at most 100");
    if (boundary_ns > LONGEST_BOUNDARY_NS || boundary_percent > LARGEST_PERCENT)
        sample_refuse("boundaryNs must be at most %d, and boundaryPercent at most %d",
                      LONGEST_BOUNDARY_NS, LARGEST_PERCENT);
}

int clocked_main(const struct clocked *clocked, int argc, char **argv) {
    running = clocked;
    parse(argc, argv);
    clock_start(&sample, uses_ordo, boundary_ns, boundary_percent);
    clocked->set_up(items, sample.threads);
    if (duration_us > 0)
        sample_run_timed(&sample, duration_us, operate);
    else
        sample_run(&sample, work);

    long done = 0, aborts = 0;
    for (int thread = 0; thread < sample.threads; thread++) {
        done += workers[thread].done;
        aborts += workers[thread].aborts;
    }
    unsigned long long used_ns = clock_boundary_ns(), measured_ns = clock_measured_ns();
    if (duration_us > 0)
        printf(",\"done\":%ld,\"aborts\":%ld,\"boundaryNs\":%llu}\n", done, aborts, used_ns);
    int status = clocked->verdict();
    if (status != 0 && used_ns < measured_ns)
        (void)fprintf(stderr, "The boundary of %llu ns is too small: this machine's is %llu ns.\n",
                      used_ns, measured_ns);
    return status;
}
