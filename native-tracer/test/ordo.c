/* Ordo's three calls at the edges of the boundary. */
#include "../../samples/support/sample.h"

#include <lockscope/ordo.h>

int main(void) {
    if (!ls_ordo_init())
        return 1;
    ls_ordo_time now = ls_ordo_get_time(), edge = now + ls_ordo_boundary();
    ls_ordo_time fresh = ls_ordo_new_time(now);
    return sample_expect("a stamp against itself", ls_ordo_cmp_time(now, now), 0) |
           sample_expect("the edge against now", ls_ordo_cmp_time(edge, now), 0) |
           sample_expect("now against the edge", ls_ordo_cmp_time(now, edge), 0) |
           sample_expect("past the edge against now", ls_ordo_cmp_time(edge + 1, now), 1) |
           sample_expect("now against past the edge", ls_ordo_cmp_time(now, edge + 1), -1) |
           sample_expect("whether a new time is past the edge", fresh > edge, true) |
           sample_expect("whether it has come", fresh <= ls_ordo_get_time(), true);
}
