#include "schedule.h"
#include "threads.h"

struct schedule *taken;

static const struct strategy *in_use;
static const struct schedule *replayed;

void schedule_prepare(const struct strategy *strategy) {
    in_use = strategy;
    taken = lasting_memory(sizeof *taken);
}

static bool has_room(void) {
    return taken->count < MOST_DEPARTURES;
}

static void depart(int thread, uint32_t step, int next, const char *how, struct site site) {
    taken->departures[taken->count++] = (struct departure){thread, next, step, how, site};
}

int schedule_choose(const struct choice *choice) {
    outcome->choices++;
    int next = has_room() ? in_use->choose(choice) : choice->usual;
    if (next == choice->usual)
        return next;
    const char *how = choice->moment == MOMENT_STOP ? "overtakes" : "preempts";
    if (!(choice->ready >> next & 1))
        how = choice->asleep >> next & 1     ? "wakes"
              : choice->spinning >> next & 1 ? "tires"
                                             : "times-out";
    depart(choice->thread, choice->step, next, how, current->site);
    return next;
}

bool schedule_is_odd(int thread, uint32_t step, const char *oddity) {
    if (!has_room() || !in_use->is_odd || !in_use->is_odd(thread, step, oddity))
        return false;
    depart(thread, step, ODD, oddity, current->site);
    return true;
}

uint32_t schedule_departed_at(int thread, uint32_t step) {
    const struct departure *last = taken->departures + taken->count - 1;
    return taken->count > 0 && last->thread == thread && last->step == step ? taken->count : 0;
}

static int wanted_at(int thread, uint32_t step) {
    for (uint32_t i = 0; i < replayed->count; i++)
        if (replayed->departures[i].thread == thread && replayed->departures[i].step == step)
            return replayed->departures[i].next;
    return NOBODY;
}

static int choose_as_wanted(const struct choice *choice) {
    int next = wanted_at(choice->thread, choice->step);
    unsigned possible = choice->ready | choice->spinning | choice->tiring | choice->asleep;
    return next != NOBODY && possible >> next & 1 ? next : choice->usual;
}

static bool is_odd_as_wanted(int thread, uint32_t step, const char *oddity) {
    (void)oddity;
    return wanted_at(thread, step) == ODD;
}

const struct strategy *replay_strategy(const struct schedule *wanted) {
    static const struct strategy REPLAY = {choose_as_wanted, is_odd_as_wanted};
    replayed = wanted;
    return &REPLAY;
}
