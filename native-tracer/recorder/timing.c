/* The Ordo boundary is the largest, over all ordered pairs of CPUs, of the smallest difference
 * between a clock value that one publishes and the other's clock on seeing it. That difference is
 * the skew plus a message's travel time, so the boundary is at least the skew of any pair. */
#include "timing.h"
#include "../runtime/clock.h"
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

enum {
    SAMPLES_PER_PAIR = 1000,
    MEASURE_FOR_NS = 200000000,
    CALIBRATE_FOR_NS = 1000000,
    /* Beyond this, two probes never ran at the same time: it is no property of the clocks. */
    LARGEST_BOUNDARY_NS = 50000,
};

struct survey {
    bool counter_clock;
    int count;
    struct probe *probes;
    _Atomic int finished;
    uint64_t deadline_ns;
};

struct probe {
    _Alignas(128) _Atomic uint64_t published;
    _Alignas(128) struct survey *survey;
    pthread_t thread;
    bool started;
    struct peer {
        uint64_t last_seen;
        int64_t least_offset;
        int samples;
    } peers[CPU_SETSIZE];
};

static void *run_probe(void *argument) {
    struct probe *own = argument;
    struct survey *survey = own->survey;
    int missing = survey->count - 1;
    while (survey->finished < survey->count && ls_clock_ns(CLOCK_MONOTONIC) < survey->deadline_ns) {
        for (int i = 0; i < survey->count; i++) {
            if (&survey->probes[i] == own)
                continue;
            atomic_store_explicit(&own->published, ls_ticks_fenced(survey->counter_clock),
                                  memory_order_release);
            uint64_t seen = atomic_load(&survey->probes[i].published);
            int64_t offset = (int64_t)(ls_ticks_fenced(survey->counter_clock) - seen);
            struct peer *peer = &own->peers[i];
            if (seen == peer->last_seen)
                continue;
            peer->last_seen = seen;
            if (peer->samples == 0 || offset < peer->least_offset)
                peer->least_offset = offset;
            if (++peer->samples == SAMPLES_PER_PAIR && --missing == 0)
                survey->finished++;
        }
    }
    return NULL;
}

static void run_probes(struct survey *survey, const cpu_set_t *allowed) {
    struct probe *probe = survey->probes;
    for (int i = 0; i < survey->count; i++)
        probe[i] = (struct probe){.survey = survey};
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, allowed))
            continue;
        cpu_set_t only;
        CPU_ZERO(&only);
        CPU_SET(cpu, &only);
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setaffinity_np(&attributes, sizeof only, &only);
        probe->started = pthread_create(&probe->thread, &attributes, run_probe, probe) == 0;
        pthread_attr_destroy(&attributes);
        probe++;
    }
    for (int i = 0; i < survey->count; i++)
        if (survey->probes[i].started)
            pthread_join(survey->probes[i].thread, NULL);
}

/* In ticks. `largest` is INT64_MAX if some pair has no sample. */
struct offsets {
    int64_t smallest;
    int64_t largest;
};

static struct offsets measure_offsets(bool counter_clock) {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return (struct offsets){0, INT64_MAX};
    struct offsets offsets = {0, 0};
    struct survey survey = {.counter_clock = counter_clock,
                            .count = CPU_COUNT(&allowed),
                            .deadline_ns = ls_clock_ns(CLOCK_MONOTONIC) + MEASURE_FOR_NS};
    if (survey.count < 2)
        return offsets;
    survey.probes =
        aligned_alloc(_Alignof(struct probe), (size_t)survey.count * sizeof *survey.probes);
    if (!survey.probes)
        return (struct offsets){0, INT64_MAX};
    run_probes(&survey, &allowed);
    for (int i = 0; i < survey.count; i++) {
        for (int j = 0; j < survey.count; j++) {
            const struct peer *peer = &survey.probes[i].peers[j];
            int64_t offset = i == j || peer->samples > 0 ? peer->least_offset : INT64_MAX;
            offsets.smallest = offset < offsets.smallest ? offset : offsets.smallest;
            offsets.largest = offset > offsets.largest ? offset : offsets.largest;
        }
    }
    free(survey.probes);
    return offsets;
}

static bool has_invariant_counter(void) {
#if defined(__x86_64__)
    unsigned eax, ebx, ecx, edx;
    return __get_cpuid(0x80000007, &eax, &ebx, &ecx, &edx) && (edx & 1U << 8);
#elif defined(__aarch64__)
    return true;
#else
    return false;
#endif
}

struct anchor take_anchor(bool counter_clock) {
    if (!counter_clock) {
        uint64_t now = ls_clock_ns(CLOCK_MONOTONIC);
        return (struct anchor){now, now};
    }
    /* The tightest of a few tries, since any one of them may be interrupted. */
    struct anchor best = {0, 0};
    uint64_t tightest = UINT64_MAX;
    for (int try = 0; try < 4; try++) {
        uint64_t before = ls_ticks_fenced(true);
        uint64_t ns = ls_clock_ns(CLOCK_MONOTONIC);
        uint64_t width = ls_ticks_fenced(true) - before;
        if (width < tightest) {
            tightest = width;
            best = (struct anchor){before + width / 2, ns};
        }
    }
    return best;
}

struct timing choose_timing(bool allow_counter) {
    bool counter = allow_counter && has_invariant_counter();
    struct anchor start = take_anchor(counter);
    struct offsets offsets = measure_offsets(counter);
    /* A message that arrives before it was sent: the CPUs' counters are out of step. */
    if (counter && offsets.smallest < 0) {
        counter = false;
        start = take_anchor(counter);
        offsets = measure_offsets(counter);
    }
    struct anchor end = take_anchor(counter);
    while (end.ns < start.ns + CALIBRATE_FOR_NS)
        end = take_anchor(counter);

    double ticks_per_ns = (double)(end.ticks - start.ticks) / (double)(end.ns - start.ns);
    double boundary = (double)offsets.largest / ticks_per_ns;
    return (struct timing){
        .counter_clock = counter,
        .ticks_per_ms = (uint64_t)(ticks_per_ns * 1e6),
        .ordo_boundary_ns = boundary > LARGEST_BOUNDARY_NS ? -1 : (int64_t)(boundary + 0.999),
    };
}
