#include "spinning.h"
#include "../locks/support/simulated.h"

/* A loop may count its turns. Up to this many, it gets to see each power of two. */
#define LONGEST_COUNT (UINT64_C(1) << 20)
/* A loop that reads the clock sees it again after this part of the time that it has spun. */
#define CLOCK_PRECISION 64
#define ANY_NUMBER UINT64_MAX

static bool keeps_its_lines(const struct turn *turn, int core) {
    for (uint32_t i = 0; i < turn->count; i++)
        if (!line_serves(turn->watched[i].line, core, turn->watched[i].is_written))
            return false;
    return true;
}

void on_line_lost(const struct line *line, int core, uint64_t now) {
    struct thread *thread = thread_on_core(core);
    if (!thread || thread->dozes_from == NEVER || thread->turn.count > MOST_WATCHED)
        return;
    for (uint32_t i = 0; i < thread->turn.count; i++)
        if (thread->turn.watched[i].line == line &&
            !line_serves(line, core, thread->turn.watched[i].is_written))
            thread_rouse(thread, now);
}

static uint64_t until_power_of_two(uint64_t count) {
    if (count > LONGEST_COUNT)
        return ANY_NUMBER;
    return count < 2 ? 0 : (UINT64_C(2) << (63 - __builtin_clzll(count - 1))) - count;
}

/* Returns how many more turns have passed, which is at most `most`. */
static uint64_t end_turn(uint64_t cost, uint64_t most) {
    struct turn *turn = &current->turn;
    current->clock += cost;
    bool repeats = turn->hash == turn->previous_hash && turn->count <= MOST_WATCHED;
    turn->streak = repeats ? turn->streak + 1 : 0;
    uint64_t from = current->clock, period = from - turn->began, skipped = 0;
    if (turn->deadline)
        most = earlier(most, (later(turn->deadline, from) - from) / period);
    else if (turn->has_read_clock)
        most = earlier(most, turn->streak / CLOCK_PRECISION);
    if (repeats && most > 0 && !turn->has_stalled && !machine.every_spin &&
        current->core != NO_CORE && keeps_its_lines(turn, current->core)) {
        thread_doze(most == ANY_NUMBER ? NEVER : from + most * period);
        skipped = (current->clock - from + period - 1) / period;
        current->clock = from + skipped * period;
    }
    turn->streak += skipped;
    turn->previous_hash = turn->hash;
    turn->hash = turn->deadline = turn->count = 0;
    turn->has_stalled = turn->has_read_clock = false;
    turn->began = current->clock;
    thread_sync();
    return skipped;
}

void ls_sim_pause(void) {
    end_turn(later(machine.pause, machine.hit), until_power_of_two(current->turn.streak + 1));
}

static void yield_for(uint64_t most_turns) {
    current->turn.has_stalled |= thread_yield();
    end_turn(later(machine.system_call, machine.hit), most_turns);
}

void spin_yield(void) {
    yield_for(until_power_of_two(current->turn.streak + 1));
}

void ls_sim_spin(const struct ls_settings *settings, uint64_t *spins) {
    uint64_t done = ++*spins, limit = settings->spin_limit;
    if (limit && done % limit == 0) {
        yield_for(0);
        return;
    }
    uint64_t most = limit ? limit - 1 - done % limit : ANY_NUMBER;
    if (done <= settings->park_after)
        most = earlier(most, settings->park_after - done);
    *spins += end_turn(later(machine.pause, machine.hit), earlier(most, until_power_of_two(done)));
}

void ls_sim_back_off(uint64_t pauses) {
    current->clock += pauses * later(machine.pause, machine.hit);
    current->turn.hash += pauses;
}

void ls_sim_await(uint64_t deadline_ns) {
    current->turn.deadline = deadline_ns * PS_PER_NS;
}

void ls_sim_work(uint64_t ns) {
    current->turn.count = MOST_WATCHED + 1; /* This is no turn of a busy loop. */
    for (uint64_t left = ns * PS_PER_NS; left > 0;) {
        thread_sync();
        uint64_t from = current->clock;
        thread_doze(from + left);
        left -= current->clock - from;
    }
}
