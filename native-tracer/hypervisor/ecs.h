/* Enlightened critical sections: what a guest and its hypervisor tell each other, after §4.1 of
 * Kashyap's thesis. Neither side calls the other. They share four fields for each vCPU, which the
 * hypervisor looks at only when a time slice ends.
 */
#ifndef LOCKSCOPE_HYPERVISOR_ECS_H
#define LOCKSCOPE_HYPERVISOR_ECS_H

#include <stdatomic.h>
#include <stdbool.h>

/* All four are hints, so every access is relaxed. */
struct ecs_state {
    /* The guest counts the sections that it is in: spin locks, RCU readers and interrupts, */
    _Alignas(64) _Atomic int non_preemptable_ecs_count;
    /* and those of blocking locks, whose holder the guest itself may schedule out. */
    _Atomic int preemptable_ecs_count;
    /* The hypervisor says that the vCPU wants to run and does not, */
    _Atomic bool vcpu_preempted;
    /* and that another vCPU waits for the same pCPU. */
    _Atomic bool pcpu_overloaded;
};

/* By cpu_id. */
extern struct ecs_state ecs_states[];

static inline void activate_non_preemptable_ecs(int cpu_id) {
    atomic_fetch_add_explicit(&ecs_states[cpu_id].non_preemptable_ecs_count, 1,
                              memory_order_relaxed);
}

static inline void deactivate_non_preemptable_ecs(int cpu_id) {
    atomic_fetch_sub_explicit(&ecs_states[cpu_id].non_preemptable_ecs_count, 1,
                              memory_order_relaxed);
}

static inline void activate_preemptable_ecs(int cpu_id) {
    atomic_fetch_add_explicit(&ecs_states[cpu_id].preemptable_ecs_count, 1, memory_order_relaxed);
}

static inline void deactivate_preemptable_ecs(int cpu_id) {
    atomic_fetch_sub_explicit(&ecs_states[cpu_id].preemptable_ecs_count, 1, memory_order_relaxed);
}

static inline bool is_vcpu_preempted(int cpu_id) {
    return atomic_load_explicit(&ecs_states[cpu_id].vcpu_preempted, memory_order_relaxed);
}

static inline bool is_pcpu_overcommitted(int cpu_id) {
    return atomic_load_explicit(&ecs_states[cpu_id].pcpu_overloaded, memory_order_relaxed);
}

#endif
