#include "rounds.h"

static struct sample sample;
static struct rounds rounds;
static struct ls_lock *lock;
static long writes;

static void write_once(void *seed) {
    long seen = writes;
    sample_compute_about(rounds.inside_us, seed);
    writes = seen + 1;
}

static void take_rounds(int thread) {
    unsigned seed = (unsigned)thread + 1;
    for (long op = 0; op < sample.ops; op++) {
        sample_compute_about(rounds.outside_us, &seed);
        if (thread < rounds.readers) {
            ls_read_lock(lock);
            sample_compute_about(rounds.inside_us, &seed);
            ls_read_unlock(lock);
        } else {
            ls_execute(lock, write_once, &seed);
        }
    }
}

int sample_rounds(struct sample defaults, struct rounds usual, int argc, char **argv) {
    static const struct knob KNOBS[] = {{"insideUs", &rounds.inside_us},
                                        {"outsideUs", &rounds.outside_us},
                                        {"readers", &rounds.readers},
                                        {NULL, NULL}};
    sample = defaults;
    sample.knobs = KNOBS;
    rounds = usual;
    sample_parse(&sample, argc, argv);
    if (rounds.readers > 0)
        sample_need_lock_calls(&sample);
    lock = sample_lock(&sample, "guest_lock");
    sample_run(&sample, take_rounds);
    ls_lock_destroy(lock);
    long writers = rounds.readers < sample.threads ? sample.threads - rounds.readers : 0;
    return sample_expect("the number of writes", writes, writers * sample.ops);
}
