/* A valid program that a delayed release deadlocks: lock A, lock B, unlock A, and then wait for a
 * thread that needs A. Arrivals are scripted so that both sections are delegated. The wait gives up
 * after patienceMs, and the exit status is then 1. */
#include "../../samples/support/script.h"

#include <stdatomic.h>
#include <unistd.h>

/* Threads, in the order in which they take their places. VICTIM_ON_B is only a place. */
enum { HOLDER, COMBINER_B, COMBINER_A, VICTIM, NEEDS_A, VICTIM_ON_B, TAIL_B, THREADS };

static long patience_ms = 60000;
static const struct knob KNOBS[] = {{"patienceMs", &patience_ms}, {NULL, NULL}};

static struct sample sample = {.lock = "tc-spin", .threads = THREADS, .knobs = KNOBS};
static struct ls_lock *a, *b;
static _Atomic bool a_was_taken;
static bool gave_up;

static void direct(enum ls_moment moment) {
    if (moment == LS_MOMENT_QUEUED)
        script_advance();
}

static void hold_both(void) {
    ls_lock(a);
    ls_lock(b);
    script_advance();
    script_wait_for(a, LS_SCRIPT_HOLD, NEEDS_A);
    ls_unlock(a);
    script_wait_for(b, LS_SCRIPT_HOLD, TAIL_B);
    ls_unlock(b);
}

static void unlock_out_of_order(void) {
    ls_lock(a);
    ls_lock(b);
    ls_unlock(a);
    uint64_t deadline = sample_now_ns() + (uint64_t)patience_ms * 1000000;
    while (!a_was_taken && sample_now_ns() < deadline)
        usleep(100);
    gave_up = !a_was_taken;
    ls_unlock(b);
}

static void play(int thread) {
    struct ls_lock *lock = thread == COMBINER_B || thread == TAIL_B ? b : a;
    if (thread != HOLDER)
        script_wait_for(lock, LS_SCRIPT_ARRIVAL, thread - 1);
    if (thread == HOLDER) {
        hold_both();
    } else if (thread == VICTIM) {
        unlock_out_of_order();
    } else if (thread != VICTIM_ON_B) {
        ls_lock(lock);
        if (thread == NEEDS_A)
            a_was_taken = true;
        ls_unlock(lock);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    sample.settings.script = direct;
    sample.settings.numa = 0;
    a = sample_lock(&sample, "a");
    b = sample_lock(&sample, "b");
    sample_run(&sample, play);
    return sample_expect("the number of waits that were given up", gave_up, 0);
}
