/* A section that a thread hands over as a function pointer, and the word on which it waits. */
#ifndef LOCKSCOPE_SUPPORT_JOB_H
#define LOCKSCOPE_SUPPORT_JOB_H

#include "waiting.h"

#define JOB_SETTINGS "spinLimit backoff parker parkAfter earlyWake"

struct ls_job {
    ls_section *section;
    void *argument;
    _Atomic uint32_t status; /* enum ls_status */
    uint32_t tid;
    struct ls_call call;
};

/* Leaves the status alone: in a job queue, that may be another thread's to write. */
static inline void ls_fill_job(struct ls_job *job, struct ls_actor me, ls_section *section,
                               void *argument, struct ls_call call) {
    job->section = section;
    job->argument = argument;
    job->call = call;
    job->tid = me.tid;
}

/* One turn of the owner's wait. The report's spin parker backs off. */
static inline void ls_wait_for_job(const struct ls_lock *lock, struct ls_actor me,
                                   struct ls_job *job, uint64_t *spins, uint64_t timeout_ns) {
    if (lock->settings.parker == LS_PARKER_SPIN)
        ls_back_off(lock, me, spins);
    else
        ls_wait(lock, lock->settings.parker, me, &job->status, spins, timeout_ns);
}

static inline enum ls_status ls_await_job(const struct ls_lock *lock, struct ls_actor me,
                                          struct ls_job *job) {
    enum ls_status status;
    for (uint64_t spins = 0; (status = ls_status(&job->status)) < S_READY;)
        ls_wait_for_job(lock, me, job, &spins, 0);
    return status;
}

/* Wakes a server thread that has run out of jobs, and has set this word to go to sleep on it. */
static inline void ls_rouse_server(_Atomic uint32_t *asleep) {
    if (atomic_load_explicit(asleep, memory_order_seq_cst) &&
        atomic_exchange_explicit(asleep, false, memory_order_seq_cst))
        ls_futex_wake(asleep);
}

/* Pre-wake: a sleeping owner gets up while its job runs. */
static inline void ls_prewake(const struct ls_lock *lock, struct ls_actor me, struct ls_job *job) {
    if (lock->settings.parker != LS_PARKER_SPIN && lock->settings.early_wake)
        ls_wake_early(me, &job->status, job->tid);
}

/* `waited` tells whether the executing thread had to wait, in case the job is its own. */
static inline void ls_run_job(struct ls_lock *lock, struct ls_actor me, const struct ls_job *job,
                              bool waited) {
    struct ls_actor owner = {me.writer, me.lock, job->tid};
    TRACE_ACQUIRE(owner, lock, job->call, ls_contended_if(waited || job->tid != me.tid));
    job->section(job->argument);
    TRACE_RELEASE(owner, lock, job->call);
}

/* The job is its owner's again afterwards. */
static inline void ls_finish_job(const struct ls_lock *lock, struct ls_actor me,
                                 struct ls_job *job) {
    if (job->tid != me.tid)
        TRACE(me, SERVED, job->tid);
    ls_tell(lock->settings.parker, me, &job->status, job->tid, S_SERVED);
}

#endif
