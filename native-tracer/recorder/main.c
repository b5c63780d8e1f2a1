/* The recorder: starts a program, and drains its threads' rings into a .locktrace until it ends.
 * It is a process of its own, so that nothing that befalls the program can cost the trace. */
#include "../runtime/clock.h"
#include "../runtime/syscall.h"
#include "child.h"
#include "options.h"
#include "rings.h"
#include "sampler/sampler.h"
#include "switches.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/futex.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>

enum { MS = 1000000, FLUSH_EVERY_NS = 200 * MS, BUSY_NAP_NS = 1 * MS, NAP_NS = 5 * MS };

enum { LONGEST_PICTURE_MS = 10000 };
enum { GUEST_NAP_NS = 900 * MS, NICENESS_GAIN = 10, MOST_CPUS_LISTED = 64, REFUSED_ONE_IN = 10 };

struct recorder {
    struct options options;
    struct ls_session *session;
    struct child child;
    struct sink sink;
    struct rings rings;
    struct switches switches;
    struct sampler sampler;
    int cpus;
    bool timed_out;
};

/* Large, and mostly never touched. */
static struct recorder recorder;

static _Noreturn void fail(const char *action) {
    dprintf(recorder.options.report, "{\"failure\":\"%s: %m\"}", action);
    exit(2);
}

static _Noreturn void refuse_setting(char *reason) {
    for (char *sign = reason; *sign; sign++)
        if (*sign == '"' || *sign == '\\' || (unsigned char)*sign < ' ')
            *sign = '\'';
    dprintf(recorder.options.report, "{\"failure\":\"refuses a setting: %s\"}", reason);
    exit(2);
}

static int16_t socket_of(int cpu) {
    char text[96];
    snprintf(text, sizeof text, "/sys/devices/system/cpu/cpu%d/topology/physical_package_id", cpu);
    FILE *file = fopen(text, "re");
    if (!file)
        return 0;
    long package = fgets(text, sizeof text, file) ? strtol(text, NULL, 10) : 0;
    fclose(file);
    return (int16_t)(package > 0 && package <= INT16_MAX ? package : 0);
}

static void open_session(const struct timing *timing) {
    static char variable[64];
    struct options *options = &recorder.options;
    int segment = shmget(IPC_PRIVATE, sizeof(struct ls_session), SHM_NORESERVE | 0600);
    struct ls_session *session = segment < 0 ? (void *)-1 : shmat(segment, NULL, 0);
    /* Linux still lets a process attach a segment that is marked for removal. */
    if (segment < 0 || shmctl(segment, IPC_RMID, NULL) != 0 || session == (void *)-1)
        fail("cannot make System V shared memory for the rings");

    session->nonce = (uint32_t)(ls_clock_ns(CLOCK_REALTIME) * 0x9e3779b97f4a7c15 >> 32) | 1U << 31;
    session->virtual_sockets = (uint32_t)options->sockets;
    session->max_stall_ms = (uint32_t)options->max_stall_ms;
    session->ticks_per_ms = timing->ticks_per_ms;
    session->counter_clock = timing->counter_clock;
    session->contended_only = options->contended_only;
    session->no_stacks = options->no_stacks;
    session->hide_paths = options->hide_paths;
    snprintf(session->swapped_lock, sizeof session->swapped_lock, "%s", options->lock);
    session->swapped_settings = options->settings;
    struct stat status;
    session->pid_namespace = stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
    long cpus = sysconf(_SC_NPROCESSORS_CONF);
    recorder.cpus = cpus < LS_MAX_CPUS ? (int)cpus : LS_MAX_CPUS;
    for (int cpu = 0; cpu < recorder.cpus; cpu++)
        session->socket_of_cpu[cpu] = socket_of(cpu);

    snprintf(variable, sizeof variable, LS_SESSION_VARIABLE "=%d:%u", segment, session->nonce);
    options->environment[options->variable_count++] = variable;
    recorder.session = recorder.rings.session = session;
    recorder.rings.sink = &recorder.sink;
}

static void open_output(void) {
    const struct options *options = &recorder.options;
    int fd = open(options->output, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (fd < 0)
        fail("cannot open the trace");
    recorder.sink.output = (struct output){.fd = fd,
                                           .size = (uint64_t)lseek(fd, 0, SEEK_END),
                                           .max_size = options->max_size,
                                           .window_ns = options->window_ms * MS};
}

/* Those of evenly spaced CPUs, where a whole table would be too large to read. */
static void describe_offsets(FILE *text, const struct timing *timing) {
    const struct ls_offsets *offsets = &timing->offsets;
    int step = (offsets->count + MOST_CPUS_LISTED - 1) / MOST_CPUS_LISTED;
    fprintf(text, ",\"ordoOffsets\":{\"cpus\":[");
    for (int i = 0; i < offsets->count; i += step)
        fprintf(text, "%s%d", i ? "," : "", offsets->cpus[i]);
    fprintf(text, "],\"ns\":[");
    for (int from = 0; from < offsets->count; from += step) {
        fprintf(text, "%s[", from ? "," : "");
        for (int to = 0; to < offsets->count; to += step)
            fprintf(text, "%s%" PRId64, to ? "," : "",
                    ticks_in_ns(timing, offsets->ticks[from * offsets->count + to]));
        fprintf(text, "]");
    }
    fprintf(text, "]}");
}

static void describe_machine(const struct timing *timing, int refusal) {
    char *json = NULL;
    size_t length = 0;
    FILE *text = open_memstream(&json, &length);
    if (!text)
        fail("cannot describe the machine");
    struct anchor anchor = recorder.sink.complete_until;
    fprintf(text, "{\"clock\":\"%s\",\"startTicks\":\"%" PRIu64 "\",\"startNs\":\"%" PRIu64 "\"",
            timing->counter_clock ? "counter" : "monotonic", anchor.ticks, anchor.ns);
    fprintf(text, ",\"ticksPerMs\":%" PRIu64, timing->ticks_per_ms);
    if (timing->ordo_boundary_ns >= 0)
        fprintf(text, ",\"ordoBoundaryNs\":%" PRId64, timing->ordo_boundary_ns);
    if (timing->ordo_boundary_ns > 0)
        describe_offsets(text, timing);
    if (refusal)
        fprintf(text, ",\"switchesRefused\":\"%s\"", strerror(refusal));
    fprintf(text, ",\"cpuSockets\":[");
    for (int cpu = 0; cpu < recorder.cpus; cpu++)
        fprintf(text, "%s%d", cpu ? "," : "", recorder.session->socket_of_cpu[cpu]);
    fprintf(text, "]}");
    fclose(text);
    output_write(&recorder.sink.output, "META", json, length);
    free(json);
}

/* Gives the caller time to point the eBPF collector at the child, which ends if we do. */
static void hold_child(void) {
    char order = 0;
    dprintf(recorder.options.control, "%d", recorder.child.pid);
    if (recv(recorder.options.control, &order, 1, 0) != 1 || order != 'g') {
        errno = ECANCELED;
        fail("did not start the program");
    }
}

static void obey_control(uint64_t now) {
    char order = 0;
    int control = recorder.options.control;
    /* The end of the stream means that the caller has died. */
    bool orphaned = control >= 0 && recv(control, &order, 1, MSG_DONTWAIT) == 0;
    if (order == 'i')
        child_interrupt(&recorder.child);
    if (order == 's' || orphaned || end_was_signalled())
        child_end(&recorder.child, now);
}

/* Returns how long the recorder may sleep. */
static long drain(void) {
    struct ls_session *session = recorder.session;
    if (session->closed)
        return NAP_NS;
    struct anchor before = take_anchor(session->counter_clock);
    bool filling = switches_drain(&recorder.switches, &recorder.sink);
    filling |= rings_drain(&recorder.rings, before);
    if (recorder.sink.output.failure) {
        session->closed = 1;
        switches_close(&recorder.switches);
    }
    /* Where it disturbs nobody, it comes before a thread has to pay for ringing. */
    if (filling)
        return placement_is_apart(&recorder.rings.placement) ? BUSY_NAP_NS / 4 : BUSY_NAP_NS;
    return recorder.options.in_guest ? GUEST_NAP_NS : NAP_NS;
}

static void record(void) {
    _Atomic uint32_t *doorbell = &recorder.session->doorbell;
    uint64_t now = ls_clock_ns(CLOCK_MONOTONIC);
    uint64_t timeout = recorder.options.timeout_ms;
    uint64_t deadline = timeout ? now + timeout * MS : UINT64_MAX;
    uint64_t flush_at = now + FLUSH_EVERY_NS;
    for (; !child_poll(&recorder.child, now); now = ls_clock_ns(CLOCK_MONOTONIC)) {
        obey_control(now);
        if (now >= deadline && !recorder.child.kill_at_ns) {
            /* The caller takes the last picture, and then says to stop. */
            int control = recorder.options.control;
            if (recorder.timed_out || control < 0 || send(control, "t", 1, MSG_NOSIGNAL) != 1)
                child_end(&recorder.child, now);
            recorder.timed_out = true;
            deadline = now + LONGEST_PICTURE_MS * (uint64_t)MS;
        }
        atomic_store(doorbell, 0);
        struct timespec nap = {.tv_nsec = drain()};
        if (now >= flush_at) {
            sink_flush(&recorder.sink);
            flush_at = now + FLUSH_EVERY_NS;
        }
        ls_syscall6(SYS_futex, (long)doorbell, FUTEX_WAIT, 0, (long)&nap, 0, 0);
    }
}

static void finish(int exec_error) {
    struct ls_session *session = recorder.session;
    struct sink *sink = &recorder.sink;
    struct anchor end = take_anchor(session->counter_clock);
    switches_drain(&recorder.switches, sink);
    unsigned running = rings_finish(&recorder.rings, end);
    session->closed = 1;
    sink_finish(sink);
    const struct sampler *sampler = &recorder.sampler;
    sampler_stop(&recorder.sampler);
    /* A thread that is ending refuses too. */
    bool is_refused = sampler->blocked.refusals * REFUSED_ONE_IN >= sampler->blocked.looks;
    dprintf(recorder.options.report,
            "{\"exitStatus\":%d,\"timedOut\":%d,\"execError\":%d,\"dropped\":%u,\"writeError\":%d,"
            "\"locks\":%u,\"foreignProcesses\":%u,\"troubles\":%u,"
            "\"runningThreads\":%u,\"ringlessEvents\":%" PRIu64 ",\"lostSwitches\":%" PRIu64
            ",\"samplePeriodNs\":%" PRIu64 ",\"samplesKernel\":%d,\"runningRefusal\":%d"
            ",\"blockedRefusal\":%d,\"signalled\":%d"
            ",\"endNs\":\"%" PRIu64 "\",\"forgottenUntilNs\":\"%" PRIu64 "\"}",
            recorder.child.exit_status, recorder.timed_out, exec_error,
            (unsigned)session->has_dropped, sink->output.failure, (unsigned)session->locks,
            (unsigned)session->foreign_images, (unsigned)session->troubles, running,
            (uint64_t)session->ringless_events, recorder.switches.lost,
            sampler->running_refusal ? 0 : sampler->running.period_ns, sampler->running.sees_kernel,
            sampler->running_refusal, is_refused ? sampler->blocked.refusal : 0,
            group_was_signalled(), end.ns, sink->output.forgotten_until_ns);
}

int main(int argc, char **argv) {
    struct options *options = &recorder.options;
    if (!parse_options(options, argc, argv)) {
        fprintf(stderr, "usage: %s --output FILE [OPTION...] -- COMMAND...\n", argv[0]);
        return 2;
    }
    if (options->control >= 0)
        fcntl(options->control, F_SETFD, FD_CLOEXEC);
    if (options->samples >= 0)
        fcntl(options->samples, F_SETFD, FD_CLOEXEC);
    if (options->report != STDERR_FILENO)
        fcntl(options->report, F_SETFD, FD_CLOEXEC);
    if (*options->refusal)
        refuse_setting(options->refusal);
    open_output();
    struct timing timing =
        choose_timing(!options->monotonic && (options->in_guest || ls_has_invariant_counter()));
    /* vCPUs that take turns on a CPU would pass the length of a switch off as an offset. */
    if (options->in_guest)
        timing.ordo_boundary_ns = -1;
    open_session(&timing);
    if (!child_fork(&recorder.child, options->command, options->environment))
        fail("cannot start a process");
    if (options->hold)
        hold_child();

    /* Where it is allowed: among a thousand busy threads, a fair share would not keep up. */
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) - NICENESS_GAIN);

    /* First, for the switches would take all the locked memory that there is. */
    if (options->samples >= 0)
        sampler_start(&recorder.sampler, options->samples, recorder.session, recorder.child.pid,
                      recorder.cpus);
    int refusal = switches_open(&recorder.switches, recorder.child.pid, recorder.cpus);
    recorder.session->infer_scheduling = refusal != 0;
    recorder.sink.complete_until = take_anchor(timing.counter_clock);
    recorder.rings.start_ticks = recorder.sink.complete_until.ticks;
    describe_machine(&timing, refusal);
    placement_start(&recorder.rings.placement,
                    recorder.sampler.started ? &recorder.sampler.thread : NULL);
    int exec_error = child_release(&recorder.child);
    record();
    finish(exec_error);
    return 0;
}
