/* Random schedules. Most follow PCT, after Burckhardt, Kothari, Musuvathi and Nagarakatte: the
 * ready thread of the highest priority runs, and at a few random steps it drops to the lowest. The
 * others switch at any step, by chance. Each run also draws how often its threads linger in their
 * sections, so that queues form, and how often steps take their rarer course. */
#include "schedule.h"

#include <string.h>

enum { MOST_CHANGES = 4, NEVER_HAPPENS = 0 };

static struct {
    uint64_t state;
    int priorities[MOST_THREADS], lowest;
    uint32_t changes[MOST_CHANGES];
    /* Each is one in so many. */
    uint32_t switches, lingers, tires, wakes, tries, weakens;
} * plan;

static uint32_t below(uint32_t limit) {
    return (uint32_t)((mix(++plan->state, 0) >> 32) * limit >> 32);
}

static bool one_in(uint32_t count) {
    return count != NEVER_HAPPENS && below(count) == 0;
}

static int any_of(unsigned set) {
    for (uint32_t skipped = below((uint32_t)__builtin_popcount(set)); skipped > 0; skipped--)
        set &= set - 1;
    return __builtin_ctz(set);
}

#define ANY(...) ((uint32_t[]){__VA_ARGS__}[below(sizeof(uint32_t[]){__VA_ARGS__} / 4)])

void random_begin(uint64_t seed, uint32_t choices) {
    memset(plan, 0, sizeof *plan);
    plan->state = seed;
    for (int thread = 0; thread < MOST_THREADS; thread++)
        plan->priorities[thread] = 1 + (int)below(1U << 20);
    for (uint32_t change = below(MOST_CHANGES) + 1; change-- > 0;)
        plan->changes[change] = 1 + below(choices + 1);
    plan->switches = ANY(0, 0, 0, 0, 0, 2, 6, 20);
    plan->lingers = ANY(0, 1, 2, 4);
    plan->tires = ANY(0, 0, 4, 32);
    plan->wakes = ANY(0, 0, 0, 16);
    plan->tries = ANY(0, 0, 2, 4);
    plan->weakens = ANY(0, 0, 0, 3, 12);
}

static int choose(const struct choice *choice) {
    if (choice->tiring && one_in(plan->tires))
        return any_of(choice->tiring);
    if (choice->asleep && one_in(plan->wakes))
        return any_of(choice->asleep);

    bool drops = choice->moment == MOMENT_SECTION && one_in(plan->lingers);
    /* Otherwise two threads that poll each other could starve the one that both wait for. */
    drops |=
        choice->moment == MOMENT_STOP && ((choice->ready >> choice->thread & 1) ||
                                          (choice->spinning >> choice->thread & 1 && one_in(4)));
    for (int change = 0; change < MOST_CHANGES; change++)
        drops |= plan->changes[change] == outcome->choices;
    if (drops)
        plan->priorities[choice->thread] = --plan->lowest;

    if (plan->switches != NEVER_HAPPENS)
        return drops || choice->moment == MOMENT_STOP || one_in(plan->switches)
                   ? any_of(choice->ready)
                   : choice->usual;
    int highest = choice->usual;
    for (int thread = 0; thread < MOST_THREADS; thread++)
        if (choice->ready >> thread & 1 && plan->priorities[thread] > plan->priorities[highest])
            highest = thread;
    return highest;
}

static bool is_odd(int thread, uint32_t step, const char *oddity) {
    (void)thread, (void)step;
    bool is_a_call = strcmp(oddity, "tries") == 0 || strcmp(oddity, "reads-first") == 0;
    return one_in(is_a_call ? plan->tries : plan->weakens);
}

const struct strategy *random_strategy(void) {
    static const struct strategy RANDOM = {choose, is_odd};
    plan = lasting_memory(sizeof *plan);
    return &RANDOM;
}
