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

static inline __attribute__((always_inline)) uint8_t *
encode_event(uint8_t *start, struct expected *last, struct expected_of_kind *kinds,
             struct ls_record record, uint32_t by) {
    struct expected_of_kind kind = kinds[record.kind];
    uint32_t other = record.tid == by ? 0 : record.tid;
    uint8_t *out = ls_put_varint(start + 2, zigzag64(record.time - last->time));
    unsigned fields = 0;
#define PUT(field, differs, value)                                                                 \
    if (differs) {                                                                                 \
        fields |= (field);                                                                         \
        out = ls_put_varint(out, value);                                                           \
    }
    PUT(FIELD_FLAGS, record.flags != kind.flags, record.flags)
    PUT(FIELD_LOCK, record.lock != last->lock, zigzag32(record.lock - last->lock))
    PUT(FIELD_A, record.a != last->a, zigzag32(record.a - last->a))
    PUT(FIELD_B, record.b != kind.b, zigzag32(record.b - kind.b))
    PUT(FIELD_THREAD, other != last->other, other)
    PUT(FIELD_POINT, record.point != kind.point, record.point)
    PUT(FIELD_CPU, record.cpu != last->cpu, record.cpu)
    PUT(FIELD_BY, by != last->by, zigzag32(by - last->by))
#undef PUT
    start[0] = record.kind;
    start[1] = (uint8_t)fields;
    kinds[record.kind] = (struct expected_of_kind){record.b, record.point, record.flags};
    *last = (struct expected){record.time, record.lock, record.a, by, other, record.cpu};
    return out;
}

/* Adds events until a private record comes or the chunk is full. Returns how many. */
static inline size_t encoder_add_events(struct encoder *encoder, const struct ls_record *records,
                                        size_t count, uint32_t by) {
    uint8_t *events = encoder->payload + ENCODER_HEADER;
    uint8_t *out = events + encoder->length;
    struct expected last = encoder->last;
    size_t done = 0;
    for (; done < count && out < events + ENCODER_BYTES; done++) {
        if (records[done].kind == LS_REC_DEFINITION)
            break;
        __builtin_prefetch(&records[done + 32]);
        out = encode_event(out, &last, encoder->kinds, records[done], by);
    }
    encoder->last = last;
    encoder->length = (size_t)(out - events);
    encoder->count += (uint32_t)done;
    return done;
}

static inline bool encoder_is_full(const struct encoder *encoder) {
    return encoder->length >= ENCODER_BYTES;
}

#endif
