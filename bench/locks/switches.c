/* What a TCLock's combiner pays to move onto a waiter's stack: the library's own ls_adopt and
 * ls_switch_stack, between two stacks that are both in the cache.
 *
 *     switches ROUNDS
 *
 * It prints the best round's nanoseconds for one switch, without the thread pointer and with it.
 */
#include "../../native-tracer/locks/support/stacks.h"
#include "timing.h"
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROUND_TRIPS = 5000 };

static const struct ls_actor UNTRACED = {NULL, 0, 0};
static struct ls_thread *runner, *waiter;
static pthread_barrier_t lent;
static bool move_tls;

/* It lends its thread-local storage, and sleeps for good. */
static void *lend(void *unused) {
    ls_prepare_to_switch(waiter = ls_self(), UNTRACED);
    pthread_barrier_wait(&lent);
    pthread_barrier_wait(&lent);
    return unused;
}

static void bounce(void *unused) {
    (void)unused;
    for (;;) {
        ls_adopt(runner, UNTRACED, runner, move_tls);
        ls_switch_stack(&waiter->main_sp, runner->main_sp);
    }
}

static double time_switch(void) {
    double began = cpu_time_ns();
    for (int trip = 0; trip < ROUND_TRIPS; trip++) {
        ls_adopt(runner, UNTRACED, waiter, move_tls);
        ls_switch_stack(&runner->main_sp, waiter->main_sp);
    }
    return (cpu_time_ns() - began) / (2 * ROUND_TRIPS);
}

int main(int argc, char **argv) {
    pthread_barrier_init(&lent, NULL, 2);
    pthread_create(&(pthread_t){0}, NULL, lend, NULL);
    pthread_barrier_wait(&lent);
    ls_prepare_to_switch(runner = ls_self(), UNTRACED);
    ls_start_on_stack(&runner->main_sp, waiter->ephemeral_top, bounce, NULL);

    double best[2] = {INFINITY, INFINITY};
    for (int round = 2 * (argc > 1 ? atoi(argv[1]) : 1); round > 0; round--) {
        move_tls = round % 2;
        double ns = time_switch();
        best[move_tls] = ns < best[move_tls] ? ns : best[move_tls];
    }
    printf("plain %.2f\nmoved %.2f\n", best[false], best[true]);
}
