/* Follows the sections and waits that a thread has begun and not ended, for the two ways of
 * recording part of a run. Whatever else is left out, what is unfinished at the end is kept:
 * that is all that there is to see of a deadlock. */
#ifndef RECORDER_UNFINISHED_H
#define RECORDER_UNFINISHED_H

#include "sink.h"

enum { MAX_UNFINISHED = 32 };

struct unfinished {
    uint32_t tid;
    size_t count;
    struct beginning {
        struct ls_record record;
        bool written;
    } list[MAX_UNFINISHED];
};

/* Passes one event on to the sink, or holds it back, or drops it. Returns false for a release
 * of a section that this thread did not begin. */
bool unfinished_follow(struct unfinished *own, struct sink *sink, struct ls_record record,
                       bool contended_only);

/* Ends a section that another thread has released. Returns whether it was among these. */
bool unfinished_release(struct unfinished *other, struct sink *sink, uint32_t lock);

/* For a thread that has no more events to come. */
void unfinished_flush(struct unfinished *own, struct sink *sink);

#endif
