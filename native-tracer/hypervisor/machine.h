/* The emulated machine. docs/virtual-machines.md is the manual. */
#ifndef LOCKSCOPE_HYPERVISOR_MACHINE_H
#define LOCKSCOPE_HYPERVISOR_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

#define LS_MAX_GUEST_VCPUS 32

/* Two guests share it: the one that runs a sample, and a neighbour that only computes. */
struct ls_machine {
    int pcpus;
    int neighbours; /* The neighbour's vCPUs. */
    uint64_t slice_ns;
    bool enlightened; /* The sample's guest uses the calls of ecs.h. */
    bool pay_back;    /* An extra slice costs a vCPU its next turn. */
};

#endif
