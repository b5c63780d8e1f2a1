/* Appends chunks to a .locktrace whose header is written already. */
#ifndef RECORDER_OUTPUT_H
#define RECORDER_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct held_chunk;

struct output {
    int fd;
    uint64_t size;
    uint64_t max_size;
    /* Why the file takes no more: an error number, or OUTPUT_AT_LIMIT. */
    int failure;

    /* As a flight recorder, it holds events in memory, and forgets those older than the window. */
    uint64_t window_ns;
    uint64_t forgotten_until_ns;
    uint64_t held_size;
    struct held_chunk *oldest;
    struct held_chunk *newest;
};

enum { OUTPUT_AT_LIMIT = -1 };

void output_write(struct output *output, const char tag[4], const void *payload, size_t length);

/* The same for a chunk that a flight recorder may forget. */
void output_write_events(struct output *output, const char tag[4], const void *payload,
                         size_t length);

/* Writes what a flight recorder still holds. */
void output_write_held(struct output *output);

#endif
