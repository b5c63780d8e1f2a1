/* Reports what /proc knows, and a reader without privilege could not find out. */
#ifndef LOCKSCOPE_BPF_PROC_H
#define LOCKSCOPE_BPF_PROC_H

#include <stdint.h>

/* 0, or why this user may not look into the process. */
int proc_refusal(uint32_t pid);

/* Reports the process's code mappings, unless one that has the address is known. */
void proc_cover(uint32_t pid, uint64_t address, uint64_t now);

/* The process has called exec. */
void proc_forget(uint32_t pid, uint64_t now);

/* Calls `found` for each thread that is inside futex(2). */
struct stack_report;
void proc_find_blocked(uint32_t pid, void (*found)(struct stack_report *));

void proc_report_kallsyms(void);

#endif
