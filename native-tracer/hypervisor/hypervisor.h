/* A hypervisor at user level. A vCPU is a real thread, and a pCPU is the right to run. */
#ifndef LOCKSCOPE_HYPERVISOR_H
#define LOCKSCOPE_HYPERVISOR_H

#include "../locks/support/tracing.h"
#include "machine.h"

/* Starts the neighbour. The guest's vCPUs have the ids below `vcpus`, and the neighbour's follow.
 */
void hv_start(const struct ls_machine *machine, int vcpus);

/* The calling thread becomes that vCPU. Returns once all have done so, and it has a pCPU. */
void hv_enter(int id);
void hv_leave(int id);

/* Waits for the neighbour, which ends with the guest. */
void hv_stop(void);

/* The vCPU whose thread writes to that ring, or -1. It needs no thread-local storage. */
int hv_vcpu_of(const struct ls_writer *writer);

/* The hypercalls. A halt ends with a kick of its word, or after a timeout that is not 0. */
void hv_yield(int id);
void hv_halt(int id, _Atomic uint32_t *word, uint32_t expected, uint64_t timeout_ns);
void hv_kick(int id, const _Atomic uint32_t *word);

#endif
