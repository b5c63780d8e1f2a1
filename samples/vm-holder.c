/* Lock-holder preemption. A twelfth of each thread's time is a critical section, so one time slice
 * in twelve ends inside one. The other thread then spins for a lock that cannot be released. */
#include "support/rounds.h"

int main(int argc, char **argv) {
    struct sample sample = {.lock = "ttas", .threads = 2, .ops = 8000};
    return sample_rounds(sample, (struct rounds){.inside_us = 24, .outside_us = 276}, argc, argv);
}
