#include "unfinished.h"
#include <lockscope/schema.h>

static void write_once(struct beginning *beginning, struct sink *sink) {
    if (!beginning->written)
        sink_add_events(sink, &beginning->record, 1, beginning->record.tid);
    beginning->written = true;
}

static void remove_at(struct unfinished *own, struct beginning *beginning) {
    own->count--;
    memmove(beginning, beginning + 1,
            (size_t)(own->list + own->count - beginning) * sizeof *beginning);
}

static void begin(struct unfinished *own, struct sink *sink, struct ls_record record, bool keep) {
    if (own->count == MAX_UNFINISHED) {
        write_once(own->list, sink);
        remove_at(own, own->list);
    }
    struct beginning *beginning = &own->list[own->count++];
    *beginning = (struct beginning){record, false};
    if (keep)
        write_once(beginning, sink);
}

/* The latest section on the lock, or the latest wait for it. */
static struct beginning *find(struct unfinished *own, uint32_t lock, bool section) {
    for (size_t i = own->count; i-- > 0;) {
        const struct ls_record *record = &own->list[i].record;
        if (record->lock == lock && (record->kind == LS_EV_ACQUIRE) == section)
            return &own->list[i];
    }
    return NULL;
}

/* Returns whether the beginning is in the trace, so that the end belongs there too. */
static bool end(struct unfinished *own, struct sink *sink, struct beginning *beginning, bool keep) {
    if (!beginning)
        return true;
    if (keep)
        write_once(beginning, sink);
    bool written = beginning->written;
    remove_at(own, beginning);
    return written;
}

bool unfinished_follow(struct unfinished *own, struct sink *sink, struct ls_record record,
                       bool contended_only) {
    bool keep = !contended_only;
    bool matched = true;
    /* A holder's repeated entry begins and ends nothing, just like a failed trylock. */
    switch (record.flags & LS_FLAG_RECURSIVE ? LS_EV_TRY_FAIL : record.kind) {
    case LS_EV_REQUEST:
        for (size_t i = 0; i < own->count; i++)
            write_once(&own->list[i], sink);
        begin(own, sink, record, true);
        return true;
    case LS_EV_ACQUIRE: {
        struct beginning *request = find(own, record.lock, false);
        end(own, sink, request, true);
        begin(own, sink, record, keep || request);
        return true;
    }
    case LS_EV_WAIT:
    case LS_EV_JOIN:
        begin(own, sink, record, keep);
        return true;
    case LS_EV_RELEASE:
    case LS_REC_QUIET_RELEASE: {
        struct beginning *section = find(own, record.lock, true);
        matched = section || (record.flags & LS_FLAG_READ);
        keep = end(own, sink, section, record.kind == LS_EV_RELEASE);
        record.kind = LS_EV_RELEASE;
        break;
    }
    case LS_EV_ABANDON:
    case LS_EV_WAIT_END:
        keep = end(own, sink, find(own, record.lock, false), false);
        break;
    case LS_EV_TRY_FAIL:
    case LS_EV_SIGNAL:
    case LS_EV_DESTROY:
        break;
    default:
        keep = true;
    }
    if (keep)
        sink_add_events(sink, &record, 1, own->tid);
    return matched;
}

bool unfinished_release(struct unfinished *other, struct sink *sink, uint32_t lock) {
    struct beginning *section = find(other, lock, true);
    return section && end(other, sink, section, true);
}

void unfinished_flush(struct unfinished *own, struct sink *sink) {
    for (size_t i = 0; i < own->count; i++) {
        write_once(&own->list[i], sink);
        if (sink->output.window_ns)
            sink_add_open(sink, &own->list[i].record);
    }
    own->count = 0;
}
