/* Simulated threads, which take turns on one real thread. The one whose clock is furthest behind
 * runs, so memory is accessed in the order of simulated time. */
#ifndef SIMULATOR_THREADS_H
#define SIMULATOR_THREADS_H

#include "machine.h"
#include "shared/storage.h"
#include "shared/trace-file.h"

enum { MOST_THREADS = 4096, MOST_WATCHED = 1280 };

/* One turn of a busy loop. */
struct turn {
    uint64_t began, hash, previous_hash;
    uint64_t streak; /* The turns in a row that did the same. */
    uint64_t deadline;
    bool has_stalled, has_read_clock;
    uint32_t count;
    struct {
        const struct line *line;
        bool is_written;
    } watched[MOST_WATCHED];
};

struct thread {
    uint64_t clock;
    uint32_t tid;
    int core; /* NO_CORE for one that stands outside the machine. */
    int priority;
    int heap_slot; /* 0 unless it waits for its clock's time to come. */
    void *sp;
    struct storage *storage; /* Its own, or one that it has borrowed. */
    struct thread *next;     /* In its core's queue. */
    uint64_t dozes_from;     /* NEVER unless it dozes. */
    const void *sleeps_on;
    uint64_t sleep_order;

    void *(*function)(void *);
    void *argument;
    char *stack_top;
    bool has_ended;

    /* For the trace. */
    char name[16];
    uint64_t started, ended;
    uint32_t lock; /* Of its latest event. */
    int holds;
    bool requests;

    struct turn turn;
};

extern struct thread *current;
/* By tid, which counts from 1. */
extern struct thread *threads;
extern uint32_t thread_count;

/* It starts outside the machine, where its accesses cost nothing. */
struct thread *thread_create(void *(*function)(void *), void *argument);
_Noreturn void threads_run(void);

/* Gives the current thread a core, if it has none: of `socket`, or the next one if that is -1. */
void thread_enter(int socket);

/* Returns once no other thread's clock is behind, and the current thread has its core. */
void thread_sync(void);

/* Keeps its core but takes no host time: until `until`, its slice's end or thread_rouse. */
void thread_doze(uint64_t until);
void thread_rouse(struct thread *thread, uint64_t time);

/* Gives its core up until `until` or thread_wake. */
void thread_sleep(const void *on, uint64_t until);
/* The thread that has slept on it longest, or NULL. */
struct thread *thread_sleeping_on(const void *on);
void thread_wake(struct thread *thread, uint64_t time);

/* Returns false at once if no other thread wants the core. */
bool thread_yield(void);

struct thread *thread_on_core(int core);

/* Ends the process, after the trace. */
_Noreturn void simulation_end(int status);

#endif
