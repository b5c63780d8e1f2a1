/* Reader preemption. One descheduled reader keeps the writer out, and the writer the other readers.
 */
#include "support/rounds.h"

int main(int argc, char **argv) {
    struct sample sample = {.lock = "shfl-rw", .threads = 4, .ops = 150};
    return sample_rounds(sample, (struct rounds){.inside_us = 100, .outside_us = 200, .readers = 3},
                         argc, argv);
}
