/* Who gets a pCPU next. The vCPUs of one pCPU take turns, and each turn earns a slice of credit. */
#ifndef LOCKSCOPE_HYPERVISOR_SCHEDULER_H
#define LOCKSCOPE_HYPERVISOR_SCHEDULER_H

#include "../locks/support/tracing.h"
#include "machine.h"

#define LS_MAX_VCPUS (2 * LS_MAX_GUEST_VCPUS)

enum vcpu_state { VCPU_READY, VCPU_RUNNING, VCPU_HALTED, VCPU_GONE };

struct vcpu {
    int id;
    struct pcpu *pcpu;
    struct ls_actor me; /* Its thread, in the trace. */
    enum vcpu_state state;
    int64_t credit_ns; /* Below 0 once it has run for longer than its turns allow. */
    int64_t owed_ns;   /* How much of that comes from extra slices. */
    bool on_extra_slice;
};

/* `busy` guards the rest, and the vCPUs. */
struct pcpu {
    LS_OWN_LINE atomic_flag busy;
    int id;
    const struct ls_machine *machine;
    int count, turn;
    struct vcpu *vcpus[LS_MAX_VCPUS];
    struct vcpu *running;
};

/* Books the time that the running vCPU has had since it was last charged. */
void sched_charge(struct vcpu *vcpu, uint64_t ran_ns);

/* At the end of a slice: whether the vCPU gets one more, for being in a critical section. */
bool sched_grant_extra_slice(struct vcpu *vcpu);

/* Chooses among the ready vCPUs, and gives it credit. Returns NULL if there is none. */
struct vcpu *sched_pick(struct pcpu *pcpu, struct ls_actor me);

/* Brings the hypervisor's two fields of ecs.h up to date. */
void sched_publish(const struct pcpu *pcpu);

#endif
