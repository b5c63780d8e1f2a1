/* An offset is the smallest difference between a clock value that one CPU publishes and another's
 * clock on seeing it. That is their skew plus a message's travel time. So the largest offset over
 * all ordered pairs, the Ordo boundary, is at least the skew of any pair. */
#include "offsets.h"
#include "../runtime/clock.h"
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

enum { SAMPLES_PER_PAIR = 1000, MEASURE_FOR_NS = 200000000 };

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

static void collect(struct ls_offsets *offsets, const struct probe *probes) {
    for (int from = 0; from < offsets->count; from++) {
        for (int to = 0; to < offsets->count; to++) {
            const struct peer *peer = &probes[to].peers[from];
            int64_t offset = from == to || peer->samples > 0 ? peer->least_offset : INT64_MAX;
            offsets->ticks[from * offsets->count + to] = offset;
            offsets->smallest = offset < offsets->smallest ? offset : offsets->smallest;
            offsets->largest = offset > offsets->largest ? offset : offsets->largest;
        }
    }
}

void ls_measure_offsets(struct ls_offsets *offsets, bool counter_clock) {
    *offsets = (struct ls_offsets){.largest = INT64_MAX};
    cpu_set_t allowed;
    if (sched_getaffinity(getpid(), sizeof allowed, &allowed) != 0)
        return;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            offsets->cpus[offsets->count++] = (int16_t)cpu;
    if (offsets->count < 2) {
        offsets->largest = 0;
        return;
    }
    size_t count = (size_t)offsets->count;
    struct survey survey = {.counter_clock = counter_clock,
                            .count = offsets->count,
                            .probes =
                                aligned_alloc(_Alignof(struct probe), count * sizeof(struct probe)),
                            .deadline_ns = ls_clock_ns(CLOCK_MONOTONIC) + MEASURE_FOR_NS};
    offsets->ticks = calloc(count * count, sizeof *offsets->ticks);
    if (survey.probes && offsets->ticks) {
        run_probes(&survey, &allowed);
        offsets->largest = 0;
        collect(offsets, survey.probes);
    }
    free(survey.probes);
}

bool ls_has_invariant_counter(void) {
#if defined(__x86_64__)
    unsigned eax, ebx, ecx, edx;
    return __get_cpuid(0x80000007, &eax, &ebx, &ecx, &edx) && (edx & 1U << 8);
#elif defined(__aarch64__)
    return true;
#else
    return false;
#endif
}
