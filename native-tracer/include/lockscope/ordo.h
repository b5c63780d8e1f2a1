/* Ordo: timestamps that order events across CPUs without any shared write, after §3.1 of Kashyap's
 * thesis. Each CPU has a clock of its own, and two of them differ by less than a boundary that is
 * measured once. Stamps that lie further apart than that are in their true order.
 */
#ifndef LOCKSCOPE_ORDO_H
#define LOCKSCOPE_ORDO_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Ticks of the invariant counter, or nanoseconds on a machine that has none. */
typedef uint64_t ls_ordo_time;

/* Measures the boundary between the process's CPUs. Call it once, before the others. It fails only
 * if some CPU stays too busy to be measured, or for want of memory. */
bool ls_ordo_init(void);
uint64_t ls_ordo_boundary(void);
/* For experiments, before threads compare stamps. Less than the measured one may misorder them. */
void ls_ordo_set_boundary(uint64_t ticks);

/* The caller's clock, read after all earlier instructions and before all later ones. */
ls_ordo_time ls_ordo_get_time(void);

/* 1 if `a` is certainly later than `b`, -1 if certainly earlier, and 0 if the clocks cannot tell.
 */
int ls_ordo_cmp_time(ls_ordo_time a, ls_ordo_time b);

/* A stamp that is certainly later than `after`. It waits for at most about one boundary. */
ls_ordo_time ls_ordo_new_time(ls_ordo_time after);

#ifdef __cplusplus
}
#endif

#endif
