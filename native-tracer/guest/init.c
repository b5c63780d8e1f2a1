/* The only program of a QEMU guest: it records one sample, and hands the trace to the host.
 *
 * The two talk through a window of shared memory, an ivshmem device. Before the run and after it,
 * the host aligns the clocks there: it sends pings, and each answer carries the guest's time.
 */
#include "../runtime/clock.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define DEVICE "/sys/bus/pci/devices/0000:00:10.0/"

enum { MOST_ARGUMENTS = 256, HEARTBEAT_NS = 500000000, REPORT_FD = 3 };

/* extension/record/vm/window.ts has the host's side of these three. */
enum phase { BOOTING, BEFORE, RUNNING, AFTER };
enum order { WAIT, START, STOP, POWER_OFF };

struct window {
    _Atomic uint32_t phase, heartbeat, order, ping, pong;
    uint32_t report_bytes, output_bytes, trace_bytes;
    uint64_t ticks, ns;
    _Alignas(4096) char report[4096];
    char output[57344];
    char trace[];
};

static _Noreturn void fail(const char *action) {
    printf("init: cannot %s: %m\n", action);
    (void)fflush(stdout);
    reboot(RB_AUTOBOOT); /* QEMU is told to end instead. */
    _exit(1);
}

static struct window *map_window(size_t *size) {
    int enable = open(DEVICE "enable", O_WRONLY | O_CLOEXEC);
    if (enable < 0 || write(enable, "1", 1) != 1)
        fail("enable the shared memory device");
    int memory = open(DEVICE "resource2", O_RDWR | O_CLOEXEC);
    struct stat status;
    if (memory < 0 || fstat(memory, &status) != 0)
        fail("open the shared memory");
    *size = (size_t)status.st_size;
    struct window *window = mmap(NULL, *size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    if (window == MAP_FAILED)
        fail("map the shared memory");
    return window;
}

static uint32_t read_file(const char *path, char *into, size_t room) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    size_t length = 0;
    for (ssize_t got; file >= 0 && (got = read(file, into + length, room - length)) > 0;)
        length += (size_t)got;
    return (uint32_t)length;
}

static void answer_pings(struct window *window, enum phase phase, enum order until) {
    for (window->phase = phase; window->order < until;) {
        uint32_t ping = window->ping;
        if (ping == window->pong)
            continue;
        window->ticks = ls_ticks_fenced(true);
        window->ns = ls_clock_ns(CLOCK_MONOTONIC);
        window->pong = ping;
    }
}

static void redirect(const char *path, int descriptor) {
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (file < 0 || dup2(file, descriptor) < 0)
        fail("make a file");
}

/* /command has the recorder's arguments, each ended by a zero. */
static _Noreturn void become_recorder(void) {
    static char text[1 << 16];
    char *arguments[MOST_ARGUMENTS + 1] = {NULL};
    const char *end = text + read_file("/command", text, sizeof text - 1);
    char *next = text;
    for (int i = 0; next < end && i < MOST_ARGUMENTS; i++, next += strlen(next) + 1)
        arguments[i] = next;
    redirect("/output", STDOUT_FILENO);
    redirect("/output", STDERR_FILENO);
    redirect("/report", REPORT_FD);
    execv("/recorder", arguments);
    fail("start the recorder");
}

static void record(struct window *window) {
    window->phase = RUNNING;
    pid_t recorder = fork();
    if (recorder < 0)
        fail("start a process");
    if (recorder == 0)
        become_recorder();
    sigset_t ended;
    sigemptyset(&ended);
    sigaddset(&ended, SIGCHLD);
    sigprocmask(SIG_BLOCK, &ended, NULL);
    while (waitpid(recorder, NULL, WNOHANG) == 0) {
        window->heartbeat++;
        if (window->order == STOP)
            kill(recorder, SIGTERM);
        sigtimedwait(&ended, NULL, &(struct timespec){.tv_nsec = HEARTBEAT_NS});
    }
}

int main(void) {
    if (getpid() != 1) {
        (void)fputs("This is the init of a guest, and runs nowhere else.\n", stderr);
        return 2;
    }
    if (mount("proc", "/proc", "proc", 0, NULL) != 0 || mount("sys", "/sys", "sysfs", 0, NULL) != 0)
        fail("mount /proc and /sys");
    size_t size;
    struct window *window = map_window(&size);
    answer_pings(window, BEFORE, START);
    record(window);
    window->report_bytes = read_file("/report", window->report, sizeof window->report);
    window->output_bytes = read_file("/output", window->output, sizeof window->output);
    window->trace_bytes = read_file("/trace", window->trace, size - sizeof *window);
    answer_pings(window, AFTER, POWER_OFF);
    reboot(RB_AUTOBOOT);
}
