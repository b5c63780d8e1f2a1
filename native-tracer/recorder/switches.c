#include "switches.h"
#include <errno.h>
#include <linux/perf_event.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* The kernel grants any user 512 KB for each CPU, and more within RLIMIT_MEMLOCK. */
enum { ALL_BUFFERS = 16 << 20, LARGEST_BUFFER = 4 << 20, USUAL_BUFFER = 512 << 10 };

struct perf_record {
    struct perf_event_header header;
    union {
        struct {
            uint32_t pid;
            uint32_t tid;
            uint64_t time;
        } sample;
        struct {
            uint64_t id;
            uint64_t count;
        } lost;
    };
};

/* An event that children inherit can be mapped only if it is bound to one CPU. */
static int open_event(pid_t pid, int cpu) {
    struct perf_event_attr attributes = {
        .type = PERF_TYPE_SOFTWARE,
        .size = sizeof attributes,
        .config = PERF_COUNT_SW_DUMMY,
        .sample_type = PERF_SAMPLE_TID | PERF_SAMPLE_TIME,
        .inherit = 1,
        .exclude_kernel = 1,
        .exclude_hv = 1,
        .sample_id_all = 1,
        .context_switch = 1,
        .use_clockid = 1,
        .clockid = CLOCK_MONOTONIC,
    };
    return (int)syscall(SYS_perf_event_open, &attributes, pid, cpu, -1, PERF_FLAG_FD_CLOEXEC);
}

static int open_buffers(struct switches *switches, pid_t pid, int cpus, size_t size) {
    for (int cpu = 0; cpu < cpus; cpu++) {
        int fd = open_event(pid, cpu);
        if (fd < 0 && errno == ENODEV) /* The CPU is offline. */
            continue;
        if (fd < 0)
            return errno;
        void *header =
            mmap(NULL, (size_t)getpagesize() + size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
        if (header == MAP_FAILED) {
            close(fd);
            return ENOMEM;
        }
        switches->buffers[switches->count++] =
            (struct switch_buffer){fd, (uint16_t)cpu, size, header};
    }
    return switches->count > 0 ? 0 : ENODEV;
}

int switches_open(struct switches *switches, pid_t pid, int cpus) {
    size_t size = LARGEST_BUFFER;
    while (size > USUAL_BUFFER && size * (size_t)cpus > ALL_BUFFERS)
        size /= 2;
    int error = ENOMEM;
    for (; error == ENOMEM && size >= (size_t)getpagesize(); size /= 2) {
        error = open_buffers(switches, pid, cpus, size);
        if (error)
            switches_close(switches);
    }
    return error;
}

void switches_close(struct switches *switches) {
    while (switches->count > 0) {
        struct switch_buffer *buffer = &switches->buffers[--switches->count];
        munmap(buffer->header, (size_t)getpagesize() + buffer->size);
        close(buffer->fd);
    }
}

/* Records are made of 8-byte words, and may wrap around the end of the buffer. */
static struct perf_record read_record(const struct switch_buffer *buffer, uint64_t offset) {
    const char *data = (const char *)buffer->header + buffer->header->data_offset;
    struct perf_record record;
    for (size_t at = 0; at < sizeof record; at += 8)
        memcpy((char *)&record + at, data + ((offset + at) & (buffer->size - 1)), 8);
    return record;
}

bool switches_drain(struct switches *switches, struct sink *sink) {
    bool filling = false;
    for (int i = 0; i < switches->count; i++) {
        const struct switch_buffer *buffer = &switches->buffers[i];
        uint64_t head = __atomic_load_n(&buffer->header->data_head, __ATOMIC_ACQUIRE);
        uint64_t tail = buffer->header->data_tail;
        filling |= head - tail > buffer->size / 8;
        while (tail < head) {
            struct perf_record record = read_record(buffer, tail);
            tail += record.header.size;
            if (record.header.type == PERF_RECORD_LOST)
                switches->lost += record.lost.count;
            if (record.header.type != PERF_RECORD_SWITCH)
                continue;
            bool out = record.header.misc & PERF_RECORD_MISC_SWITCH_OUT;
            sink_add_switch(sink,
                            &(struct ls_record){
                                .time = record.sample.time,
                                .kind = out ? LS_REC_SWITCH_OUT : LS_REC_SWITCH_IN,
                                .tid = record.sample.tid,
                                .cpu = buffer->cpu,
                                .a = !!(record.header.misc & PERF_RECORD_MISC_SWITCH_OUT_PREEMPT),
                            });
        }
        __atomic_store_n(&buffer->header->data_tail, tail, __ATOMIC_RELEASE);
    }
    return filling;
}
