/* A lock that Lockscope has never heard of, made visible with <lockscope/annotate.h>.
 *
 * Waiters queue on spare stacks. The head of the queue runs a batch of their sections, each on its
 * waiter's own stack. The file needs nothing else of Lockscope:
 *
 *     cc -g -O2 -pthread -Inative-tracer/include samples/annotated.c -o annotated
 *     lockscope record -o annotated.locktrace -- ./annotated --threads 6 --ops 50
 */
#include <lockscope/annotate.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

enum { BATCH_LIMIT = 4, SPARE_STACK_BYTES = 64 << 10, MAX_THREADS = 1024 };
enum turn { WAITING, COMBINING, SERVED };

struct waiter {
    uint32_t thread;
    bool contended;
    struct waiter *next;
    _Atomic enum turn turn;
    ucontext_t section; /* Where its main stack was left. */
    ucontext_t spare;
    char spare_stack[SPARE_STACK_BYTES];
};

static struct {
    atomic_flag guard; /* Protects `tail` and each `next`, and so the order of their events. */
    struct waiter *tail;
    struct waiter *combiner;
} relay = {.guard = ATOMIC_FLAG_INIT};

static _Thread_local struct waiter *self;
static long ops = 50;
static long counter;

static void enter_guard(void) {
    while (atomic_flag_test_and_set_explicit(&relay.guard, memory_order_acquire))
        lockscope_yield();
}

static void leave_guard(void) {
    atomic_flag_clear_explicit(&relay.guard, memory_order_release);
}

static void join_queue(struct waiter *me) {
    enter_guard();
    struct waiter *ahead = relay.tail;
    me->next = NULL;
    me->contended = ahead != NULL;
    atomic_store_explicit(&me->turn, ahead ? WAITING : COMBINING, memory_order_relaxed);
    if (ahead)
        ahead->next = me;
    relay.tail = me;
    lockscope_enqueue(&relay, ahead ? ahead->thread : LOCKSCOPE_NOBODY);
    leave_guard();
}

/* Returns the next waiter of the batch. Where the batch ends, passes the lock on or frees it. */
static struct waiter *next_in_batch(struct waiter *done, uint32_t count) {
    enter_guard();
    struct waiter *next = done->next;
    if (!next || count == BATCH_LIMIT) {
        lockscope_batch_end(&relay, count);
        if (next) {
            lockscope_head(&relay, next->thread);
            atomic_store_explicit(&next->turn, COMBINING, memory_order_release);
        } else {
            lockscope_queue_empty(&relay, done->thread);
            relay.tail = NULL;
        }
        next = NULL;
    }
    leave_guard();
    return next;
}

static void combine(struct waiter *me) {
    lockscope_batch_begin(&relay);
    relay.combiner = me;
    struct waiter *waiter = me;
    for (uint32_t count = 0; waiter; count++) {
        lockscope_stack_switch(&relay, waiter->thread, LS_STACK_MAIN);
        swapcontext(&me->spare, &waiter->section);
        struct waiter *done = waiter;
        waiter = next_in_batch(done, count);
        if (done != me) {
            lockscope_served(&relay, done->thread);
            atomic_store_explicit(&done->turn, SERVED, memory_order_release);
        }
    }
}

static void wait_on_spare_stack(void) {
    struct waiter *me = self;
    for (;;) {
        join_queue(me);
        enum turn turn;
        while ((turn = atomic_load_explicit(&me->turn, memory_order_acquire)) == WAITING)
            lockscope_yield();
        if (turn == COMBINING)
            combine(me);
        lockscope_stack_switch(&relay, LOCKSCOPE_SELF, LS_STACK_MAIN);
        swapcontext(&me->spare, &me->section);
    }
}

/* The combiner returns from this, whichever thread called it. */
static void relay_lock(struct waiter *me) {
    lockscope_request(&relay, 0);
    lockscope_stack_switch(&relay, LOCKSCOPE_SELF, LS_STACK_EPHEMERAL);
    swapcontext(&me->section, &me->spare);
    lockscope_acquire(&relay, me->thread, me->contended ? LS_FLAG_CONTENDED : 0);
}

/* The combiner calls this, and the thread that took the lock returns from it. */
static void relay_unlock(struct waiter *me) {
    lockscope_release(&relay, me->thread, 0);
    lockscope_stack_switch(&relay, LOCKSCOPE_SELF, LS_STACK_EPHEMERAL);
    swapcontext(&me->section, &relay.combiner->spare);
}

static void *count(void *waiter) {
    struct waiter *me = self = waiter;
    me->thread = lockscope_thread();
    getcontext(&me->spare);
    me->spare.uc_stack = (stack_t){.ss_sp = me->spare_stack, .ss_size = sizeof me->spare_stack};
    makecontext(&me->spare, wait_on_spare_stack, 0);
    for (long op = 0; op < ops; op++) {
        relay_lock(me);
        long seen = counter;
        lockscope_yield(); /* On a few CPUs, no queue would form without this. */
        counter = seen + 1;
        relay_unlock(me);
    }
    return NULL;
}

int main(int argc, char **argv) {
    long threads = 6;
    bool understood = argc % 2 == 1;
    for (int i = 1; understood && i < argc; i += 2) {
        bool is_ops = strcmp(argv[i], "--ops") == 0;
        understood = is_ops || strcmp(argv[i], "--threads") == 0;
        *(is_ops ? &ops : &threads) = strtol(argv[i + 1], NULL, 10);
    }
    if (!understood || threads < 1 || threads > MAX_THREADS) {
        fprintf(stderr, "usage: annotated [--threads 1..%d] [--ops N]\n", MAX_THREADS);
        return 2;
    }

    static struct waiter waiters[MAX_THREADS];
    static pthread_t ids[MAX_THREADS];
    lockscope_define(&relay, "relay lock");
    for (long i = 0; i < threads; i++)
        if (pthread_create(&ids[i], NULL, count, &waiters[i]) != 0)
            return 1;
    for (long i = 0; i < threads; i++)
        pthread_join(ids[i], NULL);
    lockscope_destroy(&relay);
    return counter == threads * ops ? 0 : 1;
}
