/* The thesis's Figure 3.3b, for `lockscope papers`: threads do nothing but draw new stamps. */
#include "../clocked/clock.h"

static ON_ITS_OWN_LINE(stamp latest; long backwards) drawers[SAMPLE_MAX_THREADS];

static void set_up(long size, int threads) {
    (void)size, (void)threads;
}

static long operate(int thread, long item, bool writes) {
    (void)item, (void)writes;
    clock_enter();
    stamp next = stamp_draw(drawers[thread].latest, LS_STAMP_BEGIN);
    drawers[thread].backwards += next <= drawers[thread].latest;
    drawers[thread].latest = next;
    clock_leave();
    return 0;
}

static int verdict(void) {
    long backwards = 0;
    for (int thread = 0; thread < SAMPLE_MAX_THREADS; thread++)
        backwards += drawers[thread].backwards;
    return sample_expect("the number of stamps that did not rise", backwards, 0);
}

int main(int argc, char **argv) {
    static const struct clocked STAMPS = {
        .size = 1, .bench_size = 1, .set_up = set_up, .operate = operate, .verdict = verdict};
    return clocked_main(&STAMPS, argc, argv);
}
