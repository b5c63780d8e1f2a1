#ifndef LOCKSCOPE_SUPPORT_PINNING_H
#define LOCKSCOPE_SUPPORT_PINNING_H

#include <sched.h>
#include <stddef.h>
#include <unistd.h>

/* Keeps the calling thread to the nth of the process's CPUs, counted round and round. */
static inline void ls_pin_thread(int nth) {
    cpu_set_t allowed, only;
    if (sched_getaffinity(getpid(), sizeof allowed, &allowed) != 0)
        return;
    nth %= CPU_COUNT(&allowed);
    CPU_ZERO(&only);
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && nth-- == 0)
            CPU_SET(cpu, &only);
    sched_setaffinity(0, sizeof only, &only);
}

#endif
