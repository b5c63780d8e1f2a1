/* Lock-waiter preemption. A ticket lock is kept for the next in line, even while that one's vCPU is
 * descheduled. So the lock lies idle, and those behind spin. With --lock ttas they would take it.
 */
#include "support/rounds.h"

int main(int argc, char **argv) {
    struct sample sample = {.lock = "ticket", .threads = 4, .ops = 60};
    return sample_rounds(sample, (struct rounds){.inside_us = 60, .outside_us = 120}, argc, argv);
}
