#include "output.h"
#include "../runtime/clock.h"
#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct chunk_header {
    char tag[4];
    uint32_t length;
    uint32_t crc;
};

struct held_chunk {
    struct held_chunk *next;
    uint64_t made_at_ns;
    char tag[4];
    size_t length;
    uint8_t payload[];
};

static uint32_t crc_table[16][256];

static void make_crc_table(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int slice = 0; slice < 16; slice++) {
            for (int bit = 0; bit < 8; bit++)
                crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
            crc_table[slice][byte] = crc;
        }
    }
}

/* zlib's CRC-32, 16 bytes at a time. The recorder must build where only libc is installed. */
static uint32_t crc32(uint32_t crc, const void *data, size_t length) {
    if (!crc_table[0][1])
        make_crc_table();
    const uint8_t *bytes = data;
    crc = ~crc;
    for (; length >= 16; bytes += 16, length -= 16) {
        uint32_t rest = 0;
#pragma GCC unroll 12
        for (int i = 4; i < 16; i++)
            rest ^= crc_table[15 - i][bytes[i]];
        /* Kept apart, so that only four look-ups wait for the round before. */
        __asm__("" : "+r"(rest));
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            rest ^= crc_table[15 - i][(bytes[i] ^ crc >> 8 * i) & 0xff];
        crc = rest;
    }
    while (length--)
        crc = crc >> 8 ^ crc_table[0][(crc ^ *bytes++) & 0xff];
    return ~crc;
}

static void write_all(struct output *output, const void *data, size_t length) {
    for (size_t done = 0; done < length && !output->failure;) {
        ssize_t written = write(output->fd, (const char *)data + done, length - done);
        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            output->failure = errno;
    }
    output->size += length;
}

void output_write(struct output *output, const char tag[4], const void *payload, size_t length) {
    struct chunk_header header = {.length = htole32((uint32_t)length)};
    if (!output->failure && output->size + sizeof header + length > output->max_size)
        output->failure = OUTPUT_AT_LIMIT;
    memcpy(header.tag, tag, sizeof header.tag);
    uint32_t crc = crc32(0, &header, offsetof(struct chunk_header, crc));
    header.crc = htole32(crc32(crc, payload, length));
    write_all(output, &header, sizeof header);
    write_all(output, payload, length);
}

static void free_oldest(struct output *output) {
    struct held_chunk *chunk = output->oldest;
    output->oldest = chunk->next;
    output->held_size -= sizeof(struct chunk_header) + chunk->length;
    free(chunk);
}

/* An eighth of the size limit stays free for definitions and symbols. */
static void forget_old(struct output *output, uint64_t now) {
    while (output->oldest &&
           (output->oldest->made_at_ns + output->window_ns < now ||
            output->size + output->held_size > output->max_size - output->max_size / 8)) {
        output->forgotten_until_ns = output->oldest->made_at_ns;
        free_oldest(output);
    }
}

void output_write_events(struct output *output, const char tag[4], const void *payload,
                         size_t length) {
    if (!output->window_ns) {
        output_write(output, tag, payload, length);
        return;
    }
    uint64_t now = ls_clock_ns(CLOCK_MONOTONIC);
    struct held_chunk *chunk = malloc(sizeof *chunk + length);
    if (!chunk) {
        output->failure = ENOMEM;
        return;
    }
    *chunk = (struct held_chunk){.made_at_ns = now, .length = length};
    memcpy(chunk->tag, tag, sizeof chunk->tag);
    memcpy(chunk->payload, payload, length);
    *(output->oldest ? &output->newest->next : &output->oldest) = chunk;
    output->newest = chunk;
    output->held_size += sizeof(struct chunk_header) + length;
    forget_old(output, now);
}

void output_write_held(struct output *output) {
    for (; output->oldest; free_oldest(output))
        output_write(output, output->oldest->tag, output->oldest->payload, output->oldest->length);
}
