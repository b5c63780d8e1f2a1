/* The program's threads, which take turns on one real thread. A turn can end before each atomic
 * operation, system call and release of a lock. Between those, only a data race could tell. */
#ifndef EXPLORER_THREADS_H
#define EXPLORER_THREADS_H

#include "../simulator/shared/storage.h"
#include "../simulator/shared/trace-file.h"
#include "loops.h"
#include "memory.h"

#define NEVER UINT64_MAX

enum { CORES_PER_SOCKET = MOST_THREADS, MOST_KEYS = 16 };

enum state {
    READY,
    SPINNING, /* Its loop will go on as it is, until memory changes or it tires. */
    SLEEPING, /* On a futex, or for a time. */
    WAITING,  /* At a barrier, or for a thread's end. */
    ENDED,
};

struct thread {
    enum state state;
    struct site site; /* Of its latest access or call. */
    uint32_t steps;   /* The choices that it has come to. */
    int muted;
    struct loop loop;

    const void *sleeps_on;
    uint32_t expected; /* What the futex held as it fell asleep. */
    uint64_t deadline, sleep_order;

    void *sp;
    struct block *stack, *own_storage;
    struct storage *storage; /* Its own, or one that it has borrowed. */
    void *(*function)(void *);
    void *argument;
    void *specifics[MOST_KEYS];
    int core; /* NOBODY for one that is not in the trace. */
};

/* NULL between runs. */
extern struct thread *current;
/* The first is the main thread. */
extern struct thread threads[MOST_THREADS];
extern int thread_count;
extern uint64_t now_ns;

static inline int index_of(const struct thread *thread) {
    return (int)(thread - threads);
}

static inline uint32_t tid_of(const struct thread *thread) {
    return TID_MARK | ((uint32_t)index_of(thread) + 1);
}

/* Returns once the run resumes *driver_sp. */
void threads_run(void *(*main_function)(void *), void **driver_sp);
struct thread *thread_create(void *(*function)(void *), void *argument);
/* Puts the current thread into the trace, on this socket, unless it is there. */
void thread_enter(int socket);

/* While threads start or end, they take their turns in one fixed order. */
void threads_settle(int change);

/* Another thread may run now. `in_section` says that the current one is about to release a lock. */
void thread_offer(bool in_section);
/* Another thread does, if one can. */
void thread_yield(void);
/* Returns once the thread is READY again, or has been chosen all the same. */
void thread_stop(enum state state, const void *on, uint64_t deadline);
/* Readies up to `count` of those that stopped on it, the earliest first. Returns how many. */
int threads_wake(const void *on, int count);

/* Whether the current thread's next step takes the rarer course that is open to it. */
bool thread_is_odd(const char *oddity);

/* One more access. Faults when the threads have gone on for too long without progress. */
void threads_tick(uint64_t ns);
/* A section or a thread has begun or ended. */
void threads_progress(void);

#endif
