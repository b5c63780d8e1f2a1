/* The workload of the vm-* samples that take a lock: compute, lock, compute, unlock, and again. */
#ifndef LOCKSCOPE_SAMPLE_ROUNDS_H
#define LOCKSCOPE_SAMPLE_ROUNDS_H

#include "sample.h"

/* --set changes them as insideUs, outsideUs and readers. Durations vary by half either way. */
struct rounds {
    long inside_us, outside_us;
    long readers; /* So many threads only read. */
};

/* The whole of a main function. */
int sample_rounds(struct sample sample, struct rounds rounds, int argc, char **argv);

#endif
