/* Decides who runs. As a rule a thread runs until it has to wait, and then the next in turn does.
 * A schedule is the list of its departures from that. */
#ifndef EXPLORER_SCHEDULE_H
#define EXPLORER_SCHEDULE_H

#include "run.h"

enum moment {
    MOMENT_STEP,    /* The thread is about to take a step. */
    MOMENT_SECTION, /* The same, at the end of its critical section. */
    MOMENT_STOP,    /* It waits, yields or has ended. */
};

/* Sets of threads have a bit for each. */
struct choice {
    enum moment moment;
    int thread;
    uint32_t step;
    int usual;
    unsigned ready, spinning;
    unsigned tiring; /* These may spin until they give up, or sleep until their time is over. */
    unsigned asleep; /* These may wake for no reason. */
};

/* In place of a thread: the step takes its rarer course. */
enum { ODD = MOST_THREADS, MOST_DEPARTURES = 1 << 14 };

/* At the `step`th choice of `thread`, `next` runs. */
struct departure {
    int thread, next;
    uint32_t step;
    const char *how;
    struct site site;
};

struct schedule {
    uint32_t count;
    struct departure departures[MOST_DEPARTURES];
};

struct strategy {
    int (*choose)(const struct choice *choice);
    bool (*is_odd)(int thread, uint32_t step, const char *oddity);
};

/* What the run has done so far, and still there afterwards. */
extern struct schedule *taken;

void schedule_prepare(const struct strategy *strategy);

int schedule_choose(const struct choice *choice);
bool schedule_is_odd(int thread, uint32_t step, const char *oddity);
/* The number, from 1, of the latest departure if that was here, and else 0. */
uint32_t schedule_departed_at(int thread, uint32_t step);

/* The strategies. Each is set up before the first run. */

/* Follows `wanted`, as far as that is possible. */
const struct strategy *replay_strategy(const struct schedule *wanted);

/* Every schedule with no preemption, then every one with one, and so on. */
const struct strategy *systematic_strategy(void);
/* Moves on after a run. Returns false once there is no schedule left. */
bool systematic_next(void);
/* All schedules with fewer preemptions than this have been run. */
int systematic_bound(void);

const struct strategy *random_strategy(void);
/* Comes before each run. `choices` is about how many the run will make. */
void random_begin(uint64_t seed, uint32_t choices);

#endif
