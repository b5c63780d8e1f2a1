/* The context switches of one process and its descendants, from perf_event_open. */
#ifndef RECORDER_SWITCHES_H
#define RECORDER_SWITCHES_H

#include "sink.h"
#include <sys/types.h>

struct switches {
    int count;
    uint64_t lost;
    struct switch_buffer {
        int fd;
        uint16_t cpu;
        size_t size; /* Of the data, which follows one page of header. */
        struct perf_event_mmap_page *header;
    } buffers[LS_MAX_CPUS];
};

/* Returns 0, or the error number with which the kernel refused. */
int switches_open(struct switches *switches, pid_t pid, int cpus);

/* Returns whether some buffer was filling up fast. */
bool switches_drain(struct switches *switches, struct sink *sink);

void switches_close(struct switches *switches);

#endif
