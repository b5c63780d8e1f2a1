/* One run of the program under one schedule. docs/explore.md describes what it looks for.
 *
 * Each run starts from the same bytes: every variable of the program and of the explorer is set
 * back. What has to outlast a run lies in memory from lasting_memory(), taken before the first. */
#ifndef EXPLORER_RUN_H
#define EXPLORER_RUN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MOST_THREADS = 16, NOBODY = -1, SITE_FRAMES = 5, MOST_PLACES = MOST_THREADS + 4 };

/* Return addresses, innermost first. The program is linked at a low, fixed address. */
struct site {
    uint32_t frames[SITE_FRAMES];
};

/* Where a thread was. extension/explore/fault.ts has the words for each `does`. */
struct place {
    int thread;
    const char *does;
    struct site site;
};

struct outcome {
    const char *fault; /* Its kind, or NULL. */
    char detail[200];
    int place_count;
    struct place places[MOST_PLACES];
    char names[MOST_THREADS][16];
    uint64_t accesses; /* A measure of the work. */
    uint32_t choices;
};

/* The run's, and still there afterwards. */
extern struct outcome *outcome;

/* Zeroed. */
void *lasting_memory(size_t size);

/* Takes the picture of memory that each run starts from. */
void run_prepare(int argc, char **argv);
void run_once(void);

/* A fault is its places, and then this call, which ends the run. */
void fault_place(int thread, const char *does, struct site site);
_Noreturn void fault(const char *kind, const char *detail);
/* The program has ended, with this status. */
_Noreturn void run_exit(int status);
/* The program cannot be explored. */
_Noreturn void give_up(const char *message);

/* Follows frame pointers, for as long as they stay on one stack. */
static inline struct site site_of(const void *frame) {
    enum { LARGEST_FRAME = 32 << 10 };
    struct site site = {{0}};
    const uintptr_t *at = frame;
    for (int depth = 0; depth < SITE_FRAMES; depth++) {
        site.frames[depth] = (uint32_t)at[1];
        if (at[0] - (uintptr_t)at - 1 >= LARGEST_FRAME)
            break;
        at = (const uintptr_t *)at[0];
    }
    return site;
}

#define HERE site_of(__builtin_frame_address(0))

static inline uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ hash >> 31) * 0xd1342543de82ef95U + word + 1;
    return (hash ^ hash >> 29) * 0x9e3779b97f4a7c15U;
}

#endif
