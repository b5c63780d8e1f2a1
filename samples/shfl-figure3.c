/* Figure 3 of the ShflLock paper, on the real lock.
 *
 * t0 holds the lock while t1 to t5 queue. t1, t2 and t4 share a socket, so t1 moves t4 behind t2
 * and makes it the next shuffler.
 */
#include "support/script.h"

#include <stdatomic.h>
#include <unistd.h>

#define THREADS 6
#define LAST (THREADS - 1)
/* Settings such as shuffle=0 take the cue away. Then the sample must end, with another order. */
#define CUE_TIMEOUT_NS UINT64_C(5000000000)

static const int SOCKET_OF[THREADS] = {0, 1, 1, 0, 1, 0};
static const int ORDER[THREADS] = {0, 1, 2, 4, 3, 5};

static struct sample sample = {
    .lock = "shfl-spin", .threads = THREADS, .scripted = true, .socket_of = SOCKET_OF};
static struct ls_lock *lock;
static _Atomic bool scan_began, role_passed;

static void direct(enum ls_moment moment) {
    if (moment == LS_MOMENT_QUEUED)
        script_advance();
    /* Left alone, t1 would pass the role to t2 before t4 has arrived. */
    if (moment == LS_MOMENT_SCAN &&
        !atomic_exchange_explicit(&scan_began, true, memory_order_relaxed))
        script_wait_for(lock, LS_SCRIPT_SHUFFLE, LAST);
    if (moment == LS_MOMENT_ROLE_PASSED)
        atomic_store_explicit(&role_passed, true, memory_order_relaxed);
}

/* A free lock would cut t1's scan short. */
static void hold_until_shuffled(void) {
    script_advance();
    script_wait_for(lock, LS_SCRIPT_HOLD, LAST);
    sample_mark_script(lock, LS_SCRIPT_HOLD, -1);
    uint64_t deadline = sample_now_ns() + CUE_TIMEOUT_NS;
    while (!atomic_load_explicit(&role_passed, memory_order_relaxed) && sample_now_ns() < deadline)
        usleep(100);
}

static void take_turn(int thread) {
    if (thread > 0)
        script_wait_for(lock, LS_SCRIPT_ARRIVAL, thread - 1);
    ls_lock(lock);
    script_note_section(thread);
    if (thread == 0)
        hold_until_shuffled();
    ls_unlock(lock);
}

int main(int argc, char **argv) {
    sample.preset = "spinLimit=4096"; /* Fewer yields between the steps that matter. */
    sample_parse(&sample, argc, argv);
    sample.settings.script = direct;
    lock = sample_lock(&sample, "lock");
    sample_run(&sample, take_turn);
    ls_lock_destroy(lock);
    return script_expect_order(ORDER, THREADS);
}
