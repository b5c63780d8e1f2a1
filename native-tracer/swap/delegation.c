/* A TCLock's delegated section has its own stack and thread-local storage, but the kernel sees the
 * combiner. This makes up for that where the section starts a thread or a process. */
#include "../locks/tc.h"
#include "../runtime/syscall.h"
#include "process.h"
#include <signal.h>
#if __has_include(<sys/rseq.h>)
#include <sys/rseq.h>
#endif

struct own_signals ls_own_signals(void) {
    const struct ls_thread *self = ls_current_thread;
    return self && self->batch ? (struct own_signals){true, self->signals}
                               : (struct own_signals){false, 0};
}

struct own_signals ls_exchange_signals(struct own_signals signals) {
    struct own_signals old = {signals.differ, 0};
    if (signals.differ)
        ls_raw_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&signals.mask, (long)&old.mask,
                       sizeof old.mask);
    return old;
}

/* The kernel would go on writing the CPU's number into the storage of a thread that is gone. */
static void move_rseq_area(const struct ls_thread *from, const struct ls_thread *to) {
#ifdef RSEQ_SIG
    enum { SMALLEST_AREA = 32 };
    long size = __rseq_size > SMALLEST_AREA ? __rseq_size : SMALLEST_AREA;
    if (__rseq_size > 0 && ls_raw_syscall(SYS_rseq, (long)from->own_tp + __rseq_offset, size,
                                          RSEQ_FLAG_UNREGISTER, RSEQ_SIG) == 0)
        ls_raw_syscall(SYS_rseq, (long)to->own_tp + __rseq_offset, size, 0, RSEQ_SIG);
#else
    (void)from, (void)to;
#endif
}

void ls_forget_combiner(void) {
    struct ls_thread *self = ls_current_thread;
    if (!self || !self->batch)
        return;
    move_rseq_area(self->batch->runner, self);
    ls_exchange_signals(ls_own_signals());
    self->batch = NULL;
}
