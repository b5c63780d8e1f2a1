/* Figure 2 of the TCLocks paper, on the real lock.
 *
 * t0 holds the lock while t1, t2 and t3 queue. t1 becomes the combiner, runs t2's section on t2's
 * main stack, makes t3 the head, and then runs its own section.
 */
#include "support/script.h"

#include <unistd.h>

#define THREADS 4

static const int SOCKET_OF[THREADS] = {0, 0, 0, 0};
static const int ORDER[THREADS] = {0, 2, 1, 3};

static struct sample sample = {
    .lock = "tc-spin", .threads = THREADS, .scripted = true, .socket_of = SOCKET_OF};
static struct ls_lock *lock;
static pid_t own_tid[THREADS], section_ran_on[THREADS];

static void direct(enum ls_moment moment) {
    if (moment == LS_MOMENT_QUEUED)
        script_advance();
}

static void take_turn(int thread) {
    own_tid[thread] = gettid();
    if (thread > 0)
        script_wait_for(lock, LS_SCRIPT_ARRIVAL, thread - 1);
    ls_lock(lock);
    script_note_section(thread);
    section_ran_on[thread] = gettid();
    if (thread == 0) {
        script_advance();
        script_wait_for(lock, LS_SCRIPT_HOLD, THREADS - 1);
    }
    ls_unlock(lock);
}

int main(int argc, char **argv) {
    sample.preset = "spinLimit=4096"; /* Fewer yields between the steps that matter. */
    sample_parse(&sample, argc, argv);
    sample.settings.script = direct;
    sample.settings.numa = 0; /* The figure knows no sockets. */
    lock = sample_lock(&sample, "lock");
    sample_run(&sample, take_turn);
    ls_lock_destroy(lock);
    return script_expect_order(ORDER, THREADS) |
           sample_expect("the thread that ran t2's section", section_ran_on[2], own_tid[1]);
}
