/* Calls of the C library that a lock from outside may make in place of Lockscope's own. */
#include "../../locks/support/simulated.h"
#include "real.h"

#include <errno.h>
#include <sched.h>

/* The arguments that a caller leaves out are never looked at. */
long IN_PLACE_OF(syscall)(long number, long a, long b, long c, long d) {
    long result = ls_sim_system_call(number, a, b, c, d);
    if (result >= 0)
        return result;
    errno = (int)-result;
    return -1;
}

int IN_PLACE_OF(sched_getcpu)(void) {
    unsigned cpu, node;
    return getcpu(&cpu, &node) == 0 ? (int)cpu : -1;
}

int IN_PLACE_OF(thrd_yield)(void) {
    return sched_yield();
}

void *IN_PLACE_OF(pthread_self)(void) {
    return ls_sim_thread_pointer();
}
