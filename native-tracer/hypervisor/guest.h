/* The guest's kernel, as far as locks need one: it runs one thread on each vCPU. If enlightened, it
 * marks critical sections with the calls of ecs.h, and lets its waiters act on what they tell.
 */
#ifndef LOCKSCOPE_HYPERVISOR_GUEST_H
#define LOCKSCOPE_HYPERVISOR_GUEST_H

#include "machine.h"

#include <lockscope/lock.h>

/* The same algorithm with its sections marked. A process can have one. */
const struct ls_algorithm *ls_guest_algorithm(const struct ls_algorithm *algorithm);

void ls_guest_boot(const struct ls_machine *machine, int vcpus);
/* Runs work(vcpu) on the calling thread, as that vCPU. */
void ls_guest_run(int vcpu, void (*work)(int vcpu));
void ls_guest_shut_down(void);

/* Critical sections that no lock guards. A trace shows each as a reader of the region, and a wait
 * for them as a request that ends without the lock. They also work outside a guest. */
enum ls_region_kind { LS_REGION_RCU, LS_REGION_INTERRUPT };

struct ls_region {
    uint32_t id;
};

void ls_region_define(struct ls_region *region, enum ls_region_kind kind, const char *name);
void ls_region_enter(const struct ls_region *region);
void ls_region_leave(const struct ls_region *region);

/* Calls start(argument), and spins until is_over(argument). */
void ls_region_await(const struct ls_region *region, void (*start)(void *argument),
                     bool (*is_over)(void *argument), void *argument);

#endif
