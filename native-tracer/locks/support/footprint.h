/* For `.bytes` in a lock's declaration. The tools read the figures from the source text, and the
 * compiler checks them against the structs. */
#ifndef LOCKSCOPE_SUPPORT_FOOTPRINT_H
#define LOCKSCOPE_SUPPORT_FOOTPRINT_H

#include <stddef.h>

/* `count`, which must be the bytes of `type` from member `first` to the end of member `last`. */
#define LS_BYTES(count, type, first, last)                                                         \
    ((count) + 0 * sizeof(struct {                                                                 \
                   _Static_assert(offsetof(type, last) + sizeof(__typeof__(((type *)0)->last)) ==  \
                                      offsetof(type, first) + (count),                             \
                                  "the lock declares another number of bytes than it has");        \
                   char checked;                                                                   \
               }))

#endif
