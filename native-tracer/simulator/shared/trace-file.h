/* Stands in for the recorder: it appends chunks to a trace. Until one is open it does nothing. */
#ifndef SIMULATOR_TRACE_FILE_H
#define SIMULATOR_TRACE_FILE_H

#include <lockscope/trace.h>
#include <stdbool.h>

/* The ids that the program sees carry this mark, so that reading one can be told from other loads.
 * A lock has them only for its trace. */
#define TID_MARK 0x7a5c0000U
#define TID_MASK 0xffffU

static inline bool is_marked_tid(uint64_t value) {
    return (value & ~(uint64_t)TID_MASK) == TID_MARK;
}

bool trace_file_open(const char *path, uint64_t max_size);

void trace_file_thread(uint32_t tid, const char *name, uint64_t started_ns, uint64_t ended_ns);
void trace_file_lock(uint32_t id, const char *kind, const char *name, const char *settings,
                     const void *site);
/* The event has its time. */
void trace_file_event(const struct ls_event *event, struct ls_point *point, uint32_t by, int core);

/* No event that is still to come is earlier. */
void trace_file_vouch(uint64_t ns);

/* Returns an error number, -1 at the size limit, or 0. */
int trace_file_finish(void);

#endif
