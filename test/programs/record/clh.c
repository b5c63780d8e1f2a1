/* A correct CLH lock with annotations. Its queue never empties, and its threads are often preempted
 * between the swap and the event. With an argument, a thread that need not wait names nobody. */
#include "support.h"
#include <lockscope/annotate.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

enum { THREADS = 3, ROUNDS = 3000 };

struct node {
    atomic_bool locked;
    uint32_t tid;
};

static struct node nodes[THREADS + 1] = {{false, LOCKSCOPE_NOBODY}};
static _Atomic(struct node *) tail = nodes;
static atomic_int nodes_taken;
static bool names_nobody;
static long counter;

static void *work(void *unused) {
    struct node *mine = &nodes[++nodes_taken];
    for (int round = 0; round < ROUNDS; round++) {
        lockscope_request(&tail, 0);
        mine->tid = lockscope_thread();
        mine->locked = true;
        struct node *before = atomic_exchange(&tail, mine);
        bool waits = before->locked;
        if (round % 5 == 0)
            lockscope_yield();
        lockscope_enqueue(&tail, names_nobody && !waits ? LOCKSCOPE_NOBODY : before->tid);
        if (waits && round % 3 == 0) {
            lockscope_watch(&tail, before->tid);
            uint64_t stamp = lockscope_stamp();
            usleep(1);
            lockscope_park_at(stamp, &tail);
            lockscope_wake(&tail, LOCKSCOPE_SELF);
        }
        while (before->locked)
            lockscope_yield();
        lockscope_acquire(&tail, LOCKSCOPE_SELF, waits ? LS_FLAG_CONTENDED : 0);
        counter++;
        lockscope_release(&tail, LOCKSCOPE_SELF, 0);
        mine->locked = false;
        mine = before;
        if (round % 7 == 0)
            lockscope_yield();
    }
    return unused;
}

int main(int argc, char **argv) {
    names_nobody = argc > 1 && argv[1];
    lockscope_define(&tail, "clh");
    run_threads(THREADS, work, NULL);
    return counter != (long)THREADS * ROUNDS;
}
