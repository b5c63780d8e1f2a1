/* A blocking mutex of one word, with the three states of glibc's. Only a thread that has to wait,
 * and the one that has to wake it, call the kernel. */
#include "support/variable.h"

enum { FREE, HELD, CONTENDED };

static long section_ns = 8000;
static const struct knob KNOBS[] = {{"sectionNs", &section_ns}, {NULL, NULL}};

static struct sample sample = {.threads = 3, .ops = 4, .knobs = KNOBS};
static struct variable word;
static uint32_t mutex_id, sections;

/* Returns whether it had to take the slow path. */
static bool lock(void) {
    if (compare_and_swap(&word, FREE, HELD))
        return false; /* The fast path. */
    while (swap(&word, CONTENDED) != FREE)
        futex_wait(&word, CONTENDED);
    return true;
}

static void unlock(void) {
    if (swap(&word, FREE) == CONTENDED)
        futex_wake(&word);
}

static void work(int thread) {
    sample_settle();
    /* The first thread has the mutex to itself for a section. */
    sample_work_for(thread > 0 ? (uint64_t)section_ns * (4 + (uint64_t)thread % 3) / 2 : 0);
    for (long op = 0; op < sample.ops; op++) {
        object_note(mutex_id, LS_EV_REQUEST, 0, LS_NONE);
        bool waited = lock();
        sections++;
        object_note(mutex_id, LS_EV_ACQUIRE, ls_contended_if(waited), sections);
        sample_work_for((uint64_t)section_ns * (op > 0 ? 2 : 1));
        object_note(mutex_id, LS_EV_RELEASE, 0, sections);
        unlock();
        sample_work_for((uint64_t)section_ns);
    }
}

int main(int argc, char **argv) {
    sample_parse(&sample, argc, argv);
    mutex_id = object_define(&mutex_id, "futex-mutex", "mutex", "");
    variable_define(&word, "word", "value=0 futex=1");
    sample_run(&sample, work);
    return sample_expect("the number of sections", sections, sample.threads * sample.ops);
}
