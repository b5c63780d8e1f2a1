/* Where the kernel refuses context-switch records, a thread works out from its own CPU time how
 * long it was off its CPU between two events. */
#ifndef LOCKSCOPE_INFERENCE_H
#define LOCKSCOPE_INFERENCE_H

#include "session.h"

struct ls_inference {
    /* As of the last sample. */
    uint64_t sampled_at;
    uint64_t cpu_ns;
    long sleeps;
    long preemptions;
    /* Of the last event. */
    uint64_t time;
    uint16_t cpu;
    uint8_t kind;
};

/* Takes note of the thread's next event. If the thread was away since the one before, fills
 * `absence` with the events of leaving and resuming, and returns true. */
__attribute__((visibility("hidden"))) bool ls_infer_absence(struct ls_inference *state,
                                                            const struct ls_record *next,
                                                            struct ls_record absence[2]);

#endif
