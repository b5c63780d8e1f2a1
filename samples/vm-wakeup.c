/* Blocked-waiter wake-up. A waiter that parks halts its vCPU, and the neighbour gets the pCPU. When
 * its turn comes, the lock lies idle until the hypervisor has brought that vCPU back. */
#include "support/rounds.h"

int main(int argc, char **argv) {
    struct sample sample = {.lock = "shfl-block", .threads = 4, .ops = 100, .preset = "stealing=0"};
    return sample_rounds(sample, (struct rounds){.inside_us = 60, .outside_us = 120}, argc, argv);
}
