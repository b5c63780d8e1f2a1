#include "inference.h"
#include "process.h"
#include <lockscope/trace.h>
#include <sys/resource.h>

/* A sample costs two system calls, so shorter absences go unseen. */
enum { SAMPLES_PER_MS = 4, SHORTEST_PER_MS = 20 };

static void take_sample(struct ls_inference *state) {
    struct rusage usage = {0};
    getrusage(RUSAGE_THREAD, &usage);
    state->cpu_ns = ls_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    state->sampled_at = ls_now();
    state->sleeps = usage.ru_nvcsw;
    state->preemptions = usage.ru_nivcsw;
}

bool ls_infer_absence(struct ls_inference *state, const struct ls_record *next,
                      struct ls_record absence[2]) {
    struct ls_inference before = *state;
    if (next->time <= before.time)
        return false;
    state->time = next->time;
    state->cpu = next->cpu;
    state->kind = next->kind;
    uint64_t ticks_per_ms = ls_process.session->ticks_per_ms;
    if (next->time < before.sampled_at + ticks_per_ms / SAMPLES_PER_MS)
        return false;
    take_sample(state);
    if (!before.sampled_at)
        return false;

    /* A lower bound: all CPU time since the last sample counts as spent in this gap. */
    uint64_t gap = next->time - before.time;
    uint64_t ran = (uint64_t)((double)(state->cpu_ns - before.cpu_ns) * (double)ticks_per_ms / 1e6);
    bool slept = state->sleeps != before.sleeps;
    if (gap < ran + ticks_per_ms / SHORTEST_PER_MS ||
        (!slept && state->preemptions == before.preemptions))
        return false;

    /* Where in the gap it was away is unknown. It is shown in the middle. */
    absence[0] = (struct ls_record){.time = before.time + ran / 2 + 1,
                                    .kind = LS_EV_PREEMPT,
                                    .flags = LS_FLAG_INFERRED,
                                    .cpu = before.cpu,
                                    .lock = LS_NONE,
                                    .a = LS_NONE,
                                    .b = LS_NONE};
    absence[1] = absence[0];
    absence[1].time = next->time - ran / 2 - 1;
    absence[1].kind = LS_EV_RESUME;
    absence[1].cpu = next->cpu;
    if (slept || before.kind == LS_EV_YIELD) {
        absence[0].kind = LS_EV_OFF_CPU;
        absence[0].a = before.kind == LS_EV_YIELD ? LS_OFF_CPU_YIELD : LS_OFF_CPU_SLEEP;
    }
    return true;
}
