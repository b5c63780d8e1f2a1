/* Where a waiter turns in place of the kernel while it runs under the emulated hypervisor. */
#ifndef LOCKSCOPE_SUPPORT_PARAVIRT_H
#define LOCKSCOPE_SUPPORT_PARAVIRT_H

#include "tracing.h"

struct ls_paravirt {
    void (*relax)(struct ls_actor me); /* In place of sched_yield. */
    bool (*may_park)(struct ls_actor me);
    /* In place of the two futex calls. */
    void (*sleep)(struct ls_actor me, _Atomic uint32_t *word, uint32_t expected,
                  uint64_t timeout_ns);
    void (*wake)(struct ls_actor me, _Atomic uint32_t *word);
};

#ifdef LS_TRACE
/* NULL unless a guest runs. It changes only while no thread waits for a lock. */
extern const struct ls_paravirt *ls_paravirt;
#else
static const struct ls_paravirt *const ls_paravirt = NULL;
#endif

#endif
