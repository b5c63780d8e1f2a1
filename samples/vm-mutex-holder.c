/* Lock-holder preemption under a blocking lock. The waiters park, so they waste no CPU time, but
 * they get no further either. */
#include "support/rounds.h"

int main(int argc, char **argv) {
    struct sample sample = {.lock = "shfl-block", .threads = 4, .ops = 200};
    return sample_rounds(sample, (struct rounds){.inside_us = 40, .outside_us = 260}, argc, argv);
}
