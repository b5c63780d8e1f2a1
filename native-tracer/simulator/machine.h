/* The simulated machine's shape and costs. docs/simulator.md describes the model. */
#ifndef SIMULATOR_MACHINE_H
#define SIMULATOR_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All times are picoseconds. */
#define PS_PER_NS UINT64_C(1000)
#define NEVER UINT64_MAX

enum { MOST_CORES = 1024, NO_CORE = -1 };

struct machine {
    uint64_t sockets, cores_per_socket, seed;
    uint64_t hit, atomic, within_socket, across_sockets;
    uint64_t pause, clock_read, stack_switch, system_call;
    uint64_t wake_call, wake, context_switch, slice;
    uint64_t skew; /* How far the fastest core's clock is ahead of the slowest's. */
    uint64_t kept_transfers;
    uint64_t every_spin; /* Runs each turn of a busy loop, to check the skipping against. */
    uint64_t max_size;
    const char *trace_path; /* NULL writes no events. */
    int cores;
};

extern struct machine machine;

/* From the environment: LOCKSCOPE_MACHINE has `key=value` words, and LOCKSCOPE_TRACE the path. */
void machine_configure(void);

/* The next number that the seed gives. */
uint64_t machine_random(void);

/* Zeroed, and apart from the program's heap, whose layout decides what shares a line. */
void *machine_allocate(size_t size);

_Noreturn void machine_fail(const char *message);

static inline int socket_of(int core) {
    return core / (int)machine.cores_per_socket;
}

static inline uint64_t later(uint64_t x, uint64_t y) {
    return x > y ? x : y;
}

static inline uint64_t earlier(uint64_t x, uint64_t y) {
    return x < y ? x : y;
}

#endif
