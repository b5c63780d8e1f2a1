/* The recorder's end of the threads' rings. */
#ifndef RECORDER_RINGS_H
#define RECORDER_RINGS_H

#include "placement.h"
#include "unfinished.h"

struct rings {
    struct ls_session *session;
    struct sink *sink;
    uint64_t start_ticks;
    uint64_t sweep_at_ns;
    struct placement placement;
    struct ring_reader {
        bool started;
        uint64_t last_time;
        /* As last defined. */
        int32_t socket;
        char name[LS_NAME_BYTES];
        struct unfinished unfinished;
    } readers[LS_RINGS];
};

/* Writes what happened before `now`, and frees the rings of threads that are gone. Returns whether
 * some ring was filling up fast. */
bool rings_drain(struct rings *rings, struct anchor now);

/* Empties and frees all rings. Returns how many belong to threads that still run. */
unsigned rings_finish(struct rings *rings, struct anchor now);

#endif
