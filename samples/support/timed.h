/* One point of `lockscope bench`: the sample's threads repeat an operation for a fixed time. */
#ifndef LOCKSCOPE_SAMPLE_TIMED_H
#define LOCKSCOPE_SAMPLE_TIMED_H

#include "sample.h"

/* Prints the first members of a JSON object, which the caller must end. The standard input has a
 * CPU and its socket for each thread that is to be pinned. */
void sample_run_timed(const struct sample *sample, long duration_us,
                      void (*operate)(int thread, uint64_t random));

static inline uint64_t sample_next_random(uint64_t random) {
    return random * 6364136223846793005U + 1442695040888963407U;
}

/* Whether an operation with this random number is among the first `percent` of a hundred. */
static inline bool sample_is_among(uint64_t random, long percent) {
    return percent > 0 && (long)((random >> 24 & 0xffffff) % 100) < percent;
}

#endif
