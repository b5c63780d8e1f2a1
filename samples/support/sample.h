/* What the samples share: their command line, their threads and their verdict.
 *
 *     SAMPLE [--lock L] [--threads N] [--ops N] [--sockets N] [--set NAME=VALUE]...
 *            [--pin 1] [--hypervisor plain|ecs --pcpus N --slice-us N --neighbours N --pay-back
 * 0|1]
 *
 * A sample exits with 0 if its result is right, 1 if it is wrong, and 2 on bad usage.
 */
#ifndef LOCKSCOPE_SAMPLE_H
#define LOCKSCOPE_SAMPLE_H

#include "../../native-tracer/hypervisor/guest.h"
#include "../../native-tracer/locks/support/simulated.h"

#include <lockscope/lock.h>
#include <lockscope/schema.h>

#define SAMPLE_MAX_THREADS 1024
#define SAMPLE_MAX_LINES 1024
/* On a simulated machine. docs/simulator.md gives the reasons. */
#define SIMULATED_LINES 16
#define SIMULATED_THINK_NS 500

#if defined(LS_TRACE) && !LS_SIMULATED
#define SAMPLE_HAS_GUESTS 1
#else
#define SAMPLE_HAS_GUESTS 0
#endif

/* A variable that shares its cache line with no other. */
#define ON_ITS_OWN_LINE(...)                                                                       \
    struct {                                                                                       \
        _Alignas(LS_CACHE_LINE) __VA_ARGS__;                                                       \
    }

/* A number of the sample's own that --set can change. */
struct knob {
    const char *name;
    long *value;
};

struct sample {
    const char *lock; /* NULL if it takes none of the library's. */
    int threads;
    long ops;                 /* For each thread. */
    const struct knob *knobs; /* Ends with a NULL name. May be NULL. */
    const char *preset;       /* A lock setting that the command line may override, or NULL. */
    /* Takes a "name=value" that is no number, and returns false for another's. May be NULL. */
    bool (*choose)(const char *assignment);
    /* For a scripted sample, whose lock and threads are fixed. */
    bool scripted;
    const int *socket_of;

    /* Filled in by sample_parse. */
    int sockets; /* Virtual ones, for a run without a recorder. */
    bool pinned; /* Thread i keeps to the ith CPU, counted round and round. */
    long think_ns;
    struct ls_machine machine; /* It has no pCPUs unless the threads are vCPUs. */
    const struct ls_algorithm *algorithm;
    struct ls_settings settings;
};

/* Replaces the defaults in `sample` by what the command line says. */
void sample_parse(struct sample *sample, int argc, char **argv);

/* Ends the sample for bad usage. */
_Noreturn __attribute__((format(printf, 1, 2))) void sample_refuse(const char *format, ...);

/* Ends a sample that needs lock and unlock calls, if its lock has none. */
void sample_need_lock_calls(const struct sample *sample);

/* Ends a sample whose setting `lines` is out of range. */
void sample_need_lines(long lines);

struct ls_lock *sample_lock(const struct sample *sample, const char *name);

/* Runs work(0), work(1) and so on, on threads named t0, t1 and so on, which start together. */
void sample_run(const struct sample *sample, void (*work)(int thread));

/* The calling thread's number. */
int sample_thread(void);

void sample_yield(void);

/* Yields when `op` is a multiple of `every`, and never if that is 0. On a few CPUs a queue forms
 * only if a holder sometimes gives up its CPU. And where the lock can be stolen, the queue moves
 * only if threads sometimes do so between sections too. On a simulated machine it does nothing. */
void sample_dawdle(long op, long every);

/* Between two sections: dawdles, and works for about `thinkNs`, a setting of every sample. */
void sample_rest(long op, long every);

uint64_t sample_now_ns(void);

/* Keeps the CPU busy. */
void sample_work_for(uint64_t ns);

/* The same for `us`, give or take a half. Time without a CPU does not count, so a preempted thread
 * has the rest left to do. */
void sample_compute_about(long us, unsigned *seed);

/* Records that a script holds the calling thread back until thread `until`, or -1, has queued. */
void sample_mark_script(struct ls_lock *lock, enum ls_script gate, int until);

/* Returns the exit status, after saying what is wrong if the two differ. */
int sample_expect(const char *what, long actual, long expected);

#endif
