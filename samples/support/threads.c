#include "sample.h"

#include "../../native-tracer/locks/support/waiting.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct sample *running;
static void (*thread_work)(int thread);
static pthread_barrier_t start;
static uint32_t tids[SAMPLE_MAX_THREADS];
static _Thread_local int own_number;

static void *run_thread(void *argument) {
    int thread = own_number = (int)(intptr_t)argument;
    int socket = running->socket_of ? running->socket_of[thread] : -1;
    if (socket < 0 && running->sockets > 0)
        socket = thread % running->sockets;
    ls_thread_set_socket(socket);
#ifdef LS_TRACE
    char name[16];
    (void)snprintf(name, sizeof name, "t%d", thread);
    ls_trace_name_thread(name, socket);
#endif
    tids[thread] = (uint32_t)gettid();
    pthread_barrier_wait(&start);
    thread_work(thread);
    return NULL;
}

void sample_run(const struct sample *sample, void (*work)(int thread)) {
    pthread_t threads[SAMPLE_MAX_THREADS];
    int count = sample->threads;
    running = sample;
    thread_work = work;
    pthread_barrier_init(&start, NULL, (unsigned)count);
    for (int thread = 0; thread < count; thread++) {
        int error = pthread_create(&threads[thread], NULL, run_thread, (void *)(intptr_t)thread);
        if (error != 0) {
            (void)fprintf(stderr, "cannot start thread %d: %s\n", thread, strerror(error));
            exit(2);
        }
    }
    for (int thread = 0; thread < count; thread++)
        pthread_join(threads[thread], NULL);
    pthread_barrier_destroy(&start);
}

int sample_thread(void) {
    return own_number;
}

void sample_yield(void) {
    struct ls_actor me = {NULL, LS_NONE, LS_NONE};
#ifdef LS_TRACE
    me.writer = ls_trace_context()->writer;
#endif
    ls_yield_cpu(me);
}

void sample_dawdle(long op, long every) {
    if (every > 0 && op % every == 0)
        sample_yield();
}

uint64_t sample_now_ns(void) {
    return ls_now_ns();
}

void sample_work_for(uint64_t ns) {
    for (uint64_t end = ls_now_ns() + ns; ls_now_ns() < end;)
        continue;
}

void sample_mark_script(struct ls_lock *lock, enum ls_script gate, int until) {
    struct ls_actor me = ls_actor(lock);
    TRACE(me, SCRIPT, me.tid, until < 0 ? LS_NONE : tids[until], gate);
}
