#include "script.h"

#include <stdatomic.h>
#include <unistd.h>

#define POLL_US 100

static _Atomic int placed;
static int order[SAMPLE_MAX_THREADS], sections;

void script_advance(void) {
    atomic_fetch_add_explicit(&placed, 1, memory_order_release);
}

void script_wait_for(struct ls_lock *lock, enum ls_script gate, int thread) {
    /* t0 does not queue, so a wait for it names nobody. */
    sample_mark_script(lock, gate, thread > 0 ? thread : -1);
    while (atomic_load_explicit(&placed, memory_order_acquire) <= thread)
        usleep(POLL_US);
}

void script_note_section(int thread) {
    order[sections++] = thread;
}

int script_expect_order(const int *expected, int count) {
    int status = sample_expect("the number of sections", sections, count);
    for (int i = 0; i < count && status == 0; i++)
        status = sample_expect("the thread whose section came next", order[i], expected[i]);
    return status;
}
