#include "scheduler.h"
#include "ecs.h"

struct ecs_state ecs_states[LS_MAX_VCPUS];

static int count_in(const struct pcpu *pcpu, enum vcpu_state state) {
    int count = 0;
    for (int i = 0; i < pcpu->count; i++)
        count += pcpu->vcpus[i]->state == state;
    return count;
}

void sched_charge(struct vcpu *vcpu, uint64_t ran_ns) {
    const struct ls_machine *machine = vcpu->pcpu->machine;
    int64_t extra_ns = 0;
    if (vcpu->on_extra_slice)
        extra_ns = (int64_t)(ran_ns < machine->slice_ns ? ran_ns : machine->slice_ns);
    vcpu->credit_ns -= (int64_t)ran_ns;
    if (machine->pay_back)
        vcpu->owed_ns += extra_ns;
    else
        vcpu->credit_ns += extra_ns;
}

bool sched_grant_extra_slice(struct vcpu *vcpu) {
    const struct ecs_state *ecs = &ecs_states[vcpu->id];
    bool in_section =
        atomic_load_explicit(&ecs->non_preemptable_ecs_count, memory_order_relaxed) > 0 ||
        atomic_load_explicit(&ecs->preemptable_ecs_count, memory_order_relaxed) > 0;
    /* One at most, or a guest could keep its pCPU by never leaving a section. */
    vcpu->on_extra_slice =
        in_section && !vcpu->on_extra_slice && count_in(vcpu->pcpu, VCPU_READY) > 0;
    if (vcpu->on_extra_slice)
        TRACE(vcpu->me, EXTRA_SLICE, vcpu->me.tid, vcpu->id, vcpu->pcpu->machine->slice_ns);
    return vcpu->on_extra_slice;
}

/* Returns whether the vCPU can use its turn. If not, the turn goes towards what it has overdrawn.
 */
static bool take_turn(struct vcpu *vcpu, struct ls_actor me) {
    int64_t slice_ns = (int64_t)vcpu->pcpu->machine->slice_ns;
    /* Credit that a vCPU has left unused is not saved up. */
    vcpu->credit_ns = slice_ns + (vcpu->credit_ns < 0 ? vcpu->credit_ns : 0);
    int64_t paid_ns = vcpu->owed_ns < slice_ns ? vcpu->owed_ns : slice_ns;
    vcpu->owed_ns -= paid_ns;
    if (paid_ns > 0)
        TRACE(me, PAY_BACK, vcpu->me.tid, vcpu->id, paid_ns);
    return vcpu->credit_ns >= slice_ns / 2;
}

struct vcpu *sched_pick(struct pcpu *pcpu, struct ls_actor me) {
    pcpu->running = NULL;
    while (!pcpu->running && count_in(pcpu, VCPU_READY) > 0) {
        struct vcpu *vcpu = pcpu->vcpus[pcpu->turn];
        pcpu->turn = (pcpu->turn + 1) % pcpu->count;
        if (vcpu->state == VCPU_READY && take_turn(vcpu, me)) {
            vcpu->state = VCPU_RUNNING;
            vcpu->on_extra_slice = false;
            pcpu->running = vcpu;
        }
    }
    return pcpu->running;
}

void sched_publish(const struct pcpu *pcpu) {
    bool overloaded = count_in(pcpu, VCPU_READY) + count_in(pcpu, VCPU_RUNNING) > 1;
    for (int i = 0; i < pcpu->count; i++) {
        struct ecs_state *ecs = &ecs_states[pcpu->vcpus[i]->id];
        atomic_store_explicit(&ecs->vcpu_preempted, pcpu->vcpus[i]->state == VCPU_READY,
                              memory_order_relaxed);
        atomic_store_explicit(&ecs->pcpu_overloaded, overloaded, memory_order_relaxed);
    }
}
