/* Numbers and definitions as a .locktrace stores them. */
#ifndef LOCKSCOPE_ENCODING_H
#define LOCKSCOPE_ENCODING_H

#include "session.h"
#include <string.h>

/* No definition is longer: its strings are cut to fit. */
enum { LS_DEFINITION_BYTES = 1536, LS_DEFINITION_NUMBERS = 40, LS_DEFINITION_STRINGS = 4 };

struct ls_definition {
    enum ls_definition_type type;
    size_t number_count;
    const uint64_t *numbers;
    const char *strings[LS_DEFINITION_STRINGS]; /* Up to the first NULL. */
};

static inline uint8_t *ls_put_varint(uint8_t *out, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* Returns the number of bytes. */
static inline size_t ls_encode_definition(uint8_t *buffer, const struct ls_definition *definition) {
    uint8_t *out = ls_put_varint(buffer, definition->type);
    out = ls_put_varint(out, definition->number_count);
    for (size_t i = 0; i < definition->number_count; i++)
        out = ls_put_varint(out, definition->numbers[i]);

    size_t strings = 0;
    while (strings < LS_DEFINITION_STRINGS && definition->strings[strings])
        strings++;
    out = ls_put_varint(out, strings);
    for (size_t i = 0; i < strings; i++) {
        size_t room = LS_DEFINITION_BYTES - (size_t)(out - buffer) - 2 * (strings - i);
        size_t length = strnlen(definition->strings[i], room);
        out = ls_put_varint(out, length);
        memcpy(out, definition->strings[i], length);
        out += length;
    }
    return (size_t)(out - buffer);
}

#endif
