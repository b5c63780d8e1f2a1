#include "sink.h"
#include <endian.h>

static void flush_definitions(struct sink *sink) {
    if (sink->definitions_length > 0)
        output_write(&sink->output, "DEFS", sink->definitions, sink->definitions_length);
    sink->definitions_length = 0;
}

/* Completes the payload, starts the encoder afresh, and returns the payload's length. */
static size_t seal(const struct sink *sink, struct encoder *encoder) {
    uint64_t anchor[2] = {htole64(sink->complete_until.ticks), htole64(sink->complete_until.ns)};
    uint32_t count = htole32(encoder->count);
    memcpy(encoder->payload, anchor, sizeof anchor);
    memcpy(encoder->payload + sizeof anchor, &count, sizeof count);
    size_t length = ENCODER_HEADER + encoder->length;
    memset(encoder, 0, offsetof(struct encoder, payload));
    return length;
}

static void flush_switches(struct sink *sink) {
    struct encoder *switches = &sink->switches;
    if (switches->count > 0)
        output_write_events(&sink->output, "SWCH", switches->payload, seal(sink, switches));
}

static void flush_open(struct sink *sink) {
    if (sink->open.count > 0)
        output_write(&sink->output, "OPEN", sink->open.payload, seal(sink, &sink->open));
}

/* The events come last, because their chunk vouches for all that is before it in the file. */
void sink_flush(struct sink *sink) {
    flush_definitions(sink);
    flush_switches(sink);
    output_write_events(&sink->output, "EVNT", sink->events.payload, seal(sink, &sink->events));
}

void sink_finish(struct sink *sink) {
    sink_flush(sink);
    output_write_held(&sink->output);
    flush_open(sink);
}

void sink_add_definition(struct sink *sink, const void *bytes, size_t length) {
    memcpy(sink->definitions + sink->definitions_length, bytes, length);
    sink->definitions_length += length;
    if (sink->definitions_length >= ENCODER_BYTES)
        flush_definitions(sink);
}

size_t sink_add_events(struct sink *sink, const struct ls_record *records, size_t count,
                       uint32_t by) {
    size_t done = 0;
    for (;;) {
        done += encoder_add_events(&sink->events, records + done, count - done, by);
        if (!encoder_is_full(&sink->events))
            break;
        sink_flush(sink);
    }
    return done;
}

void sink_add_switch(struct sink *sink, const struct ls_record *record) {
    encoder_add_events(&sink->switches, record, 1, record->tid);
    if (encoder_is_full(&sink->switches))
        flush_switches(sink);
}

void sink_add_open(struct sink *sink, const struct ls_record *record) {
    encoder_add_events(&sink->open, record, 1, record->tid);
    if (encoder_is_full(&sink->open))
        flush_open(sink);
}
