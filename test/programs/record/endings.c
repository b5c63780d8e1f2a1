/* Runs that end badly, or never, and runs with a known schedule. */
#include "support.h"
#include <sched.h>
#include <signal.h>

pthread_mutex_t counted = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t right = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t both_hold;

static void dies(void) {
    take(&counted, 1000);
    pthread_mutex_lock(&counted);
    raise((int)strtol(arguments[0], NULL, 10));
}

static void *cross(void *first) {
    pthread_mutex_lock(first);
    pthread_barrier_wait(&both_hold);
    pthread_mutex_lock(first == &left ? &right : &left);
    return NULL;
}

static void begin_deadlock(void) {
    pthread_barrier_init(&both_hold, NULL, 2);
    start(cross, &left);
    start(cross, &right);
    await_waiter(&left);
    await_waiter(&right);
}

static void hangs(void) {
    if (arguments[0])
        signal(SIGTERM, SIG_IGN);
    take(&counted, 1000);
    begin_deadlock();
    printf("%d hangs\n", getpid());
    for (;;)
        pause();
}

static void *flood_thread(void *unused) {
    take(&counted, 250000);
    return unused;
}

static void floods(void) {
    run_threads(2, flood_thread, NULL);
    puts("ran to the end");
}

/* Stops the recorder, its parent, for as long as the flood lasts or for a moment. */
static void *wake_recorder(void *unused) {
    usleep(300000);
    kill(getppid(), SIGCONT);
    return unused;
}

static void outruns_recorder(void) {
    kill(getppid(), SIGSTOP);
    pthread_t waker = arguments[0] ? start(wake_recorder, NULL) : 0;
    take(&counted, 100000);
    kill(getppid(), SIGCONT);
    if (waker)
        pthread_join(waker, NULL);
}

static void has_phases(void) {
    take(&counted, 50000);
    begin_deadlock();
    sleep(2);
    take(&counted, 7);
}

static void *count_once(void *unused) {
    take(&counted, 1);
    return unused;
}

static void contends_once(void) {
    take(&counted, 10000);
    pthread_mutex_lock(&counted);
    pthread_t waiter = start(count_once, NULL);
    await_waiter(&counted);
    pthread_mutex_unlock(&counted);
    pthread_join(waiter, NULL);
    take(&counted, 10000);
    begin_deadlock();
}

static void *compute(void *mutex) {
    pthread_setname_np(pthread_self(), "computer");
    pthread_barrier_wait(&both_hold);
    pthread_mutex_lock(mutex);
    double end = seconds_on(CLOCK_THREAD_CPUTIME_ID) + 0.1;
    while (seconds_on(CLOCK_THREAD_CPUTIME_ID) < end) {
    }
    pthread_mutex_unlock(mutex);
    return NULL;
}

static void *yield(void *unused) {
    pthread_setname_np(pthread_self(), "yielder");
    pthread_barrier_wait(&both_hold);
    for (int i = 0; i < 50; i++)
        sched_yield();
    return unused;
}

static void shares_one_cpu(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
    pthread_barrier_init(&both_hold, NULL, 3);
    pthread_t threads[] = {start(compute, &left), start(compute, &right), start(yield, NULL)};
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
}

int main(int argc, char **argv) {
    static const struct scenario scenarios[] = {{"die", dies},
                                                {"hang", hangs},
                                                {"flood", floods},
                                                {"outrun", outruns_recorder},
                                                {"phases", has_phases},
                                                {"contend-once", contends_once},
                                                {"one-cpu", shares_one_cpu},
                                                {NULL, NULL}};
    return run_scenario(scenarios, argc, argv);
}
