/* Gathers definitions, events and context switches into chunks. */
#ifndef RECORDER_SINK_H
#define RECORDER_SINK_H

#include "encoder.h"
#include "output.h"
#include "timing.h"

struct sink {
    struct output output;
    /* Every record that was published before this moment has been added. */
    struct anchor complete_until;
    struct encoder events;
    struct encoder switches;
    struct encoder open;
    size_t definitions_length;
    uint8_t definitions[ENCODER_BYTES + LS_DEFINITION_BYTES];
};

void sink_add_definition(struct sink *sink, const void *bytes, size_t length);

/* Adds the events up to the first definition among `records`, and returns how many. */
size_t sink_add_events(struct sink *sink, const struct ls_record *records, size_t count,
                       uint32_t by);

/* Its time is in nanoseconds of CLOCK_MONOTONIC. */
void sink_add_switch(struct sink *sink, const struct ls_record *record);

/* For a flight recorder: the start of a section or wait that has not ended. */
void sink_add_open(struct sink *sink, const struct ls_record *record);

void sink_flush(struct sink *sink);

/* Writes everything that is left. */
void sink_finish(struct sink *sink);

#endif
