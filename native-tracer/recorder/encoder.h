/* Packs records into the payload of a chunk. docs/locktrace-format.md describes the bytes. */
#ifndef RECORDER_ENCODER_H
#define RECORDER_ENCODER_H

#include "../runtime/encoding.h"

enum { ENCODER_BYTES = 64 << 10, ENCODER_HEADER = 20, LONGEST_EVENT = 48 };

enum field {
    FIELD_FLAGS = 1,
    FIELD_LOCK = 2,
    FIELD_A = 4,
    FIELD_B = 8,
    FIELD_THREAD = 16,
    FIELD_POINT = 32,
    FIELD_CPU = 64,
    FIELD_BY = 128,
};

/* What an event's fields are unless it says otherwise. */
struct expected {
    uint64_t time;
    uint32_t lock;
    uint32_t a;
    uint32_t by;
    uint32_t other; /* The thread, where that is not `by`; else 0. */
    uint16_t cpu;
};

struct expected_of_kind {
    uint32_t b;
    uint16_t point;
    uint8_t flags;
};

struct encoder {
    uint32_t count;
    size_t length; /* Of the events, which follow the header. */
    struct expected last;
    struct expected_of_kind kinds[256];
    uint8_t payload[ENCODER_HEADER + ENCODER_BYTES + LONGEST_EVENT];
};

static inline uint32_t zigzag32(uint32_t difference) {
    return difference << 1 ^ -(difference >> 31);
}

static inline uint64_t zigzag64(uint64_t difference) {
    return difference << 1 ^ -(difference >> 63);
}

static inline bool encoder_is_full(const struct encoder *encoder) {
    return encoder->length >= ENCODER_BYTES;
}

#define PUT(field, differs, value)                                                                 \
    if (differs) {                                                                                 \
        fields |= (field);                                                                         \
        out = ls_put_varint(out, value);                                                           \
    }

static inline void encode_event(struct encoder *encoder, struct ls_record record, uint32_t by) {
    struct expected last = encoder->last;
    struct expected_of_kind kind = encoder->kinds[record.kind];
    uint32_t other = record.tid == by ? 0 : record.tid;
    uint8_t *start = encoder->payload + ENCODER_HEADER + encoder->length;
    uint8_t *out = ls_put_varint(start + 2, zigzag64(record.time - last.time));
    unsigned fields = 0;
    PUT(FIELD_FLAGS, record.flags != kind.flags, record.flags)
    PUT(FIELD_LOCK, record.lock != last.lock, zigzag32(record.lock - last.lock))
    PUT(FIELD_A, record.a != last.a, zigzag32(record.a - last.a))
    PUT(FIELD_B, record.b != kind.b, zigzag32(record.b - kind.b))
    PUT(FIELD_THREAD, other != last.other, other)
    PUT(FIELD_POINT, record.point != kind.point, record.point)
    PUT(FIELD_CPU, record.cpu != last.cpu, record.cpu)
    PUT(FIELD_BY, by != last.by, zigzag32(by - last.by))
    start[0] = record.kind;
    start[1] = (uint8_t)fields;
    encoder->kinds[record.kind] = (struct expected_of_kind){record.b, record.point, record.flags};
    encoder->last = (struct expected){record.time, record.lock, record.a, by, other, record.cpu};
    encoder->length += (size_t)(out - start);
}

/* The same bytes for a run of events that differ from the last only in time, lock and operands.
 * That leaves so little to remember that it stays in registers. Returns the first event left. */
static __attribute__((noinline, unused)) const struct ls_record *
encode_run(struct encoder *encoder, const struct ls_record *record, const struct ls_record *end) {
    uint8_t *out = encoder->payload + ENCODER_HEADER + encoder->length;
    uint64_t time = encoder->last.time;
    uint32_t lock = encoder->last.lock, a = encoder->last.a;
    for (; record < end; record++) {
        struct ls_record next = *record;
        struct expected_of_kind *kind = &encoder->kinds[next.kind];
        uint32_t b = kind->b;
        if (next.kind == LS_REC_DEFINITION || next.tid != encoder->last.by ||
            next.cpu != encoder->last.cpu || next.flags != kind->flags || next.point != kind->point)
            break;
        uint8_t *start = out;
        out = ls_put_varint(start + 2, zigzag64(next.time - time));
        unsigned fields = 0;
        PUT(FIELD_LOCK, next.lock != lock, zigzag32(next.lock - lock))
        PUT(FIELD_A, next.a != a, zigzag32(next.a - a))
        PUT(FIELD_B, next.b != b, zigzag32((kind->b = next.b) - b))
        start[0] = next.kind;
        start[1] = (uint8_t)fields;
        time = next.time;
        lock = next.lock;
        a = next.a;
    }
    encoder->last.time = time;
    encoder->last.lock = lock;
    encoder->last.a = a;
    encoder->length = (size_t)(out - encoder->payload - ENCODER_HEADER);
    return record;
}
#undef PUT

/* Adds events until a private record comes or the chunk is full. Returns how many. */
static inline size_t encoder_add_events(struct encoder *encoder, const struct ls_record *records,
                                        size_t count, uint32_t by) {
    const struct ls_record *next = records, *end = records + count;
    while (next < end && next->kind != LS_REC_DEFINITION && !encoder_is_full(encoder)) {
        encode_event(encoder, *next++, by);
        if (next == end || encoder->last.other || encoder_is_full(encoder))
            continue;
        size_t room = (ENCODER_BYTES - encoder->length) / LONGEST_EVENT;
        next = encode_run(encoder, next, (size_t)(end - next) < room ? end : next + room);
    }
    encoder->count += (uint32_t)(next - records);
    return (size_t)(next - records);
}

#endif
