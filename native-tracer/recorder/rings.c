/* A traced program can write anything to the shared memory, so no size read from it is trusted. */
#include "rings.h"
#include "../runtime/syscall.h"
#include <lockscope/trace.h>

/* Threads that die without a word, in a crash or an exec, are looked for this often. */
enum { SWEEP_EVERY_NS = 250000000, UNKNOWN_CPU = UINT16_MAX, SLICE_RECORDS = 4096 };

/* So many events of one thread in one look make its CPU a busy one. */
enum { BUSY_RECORDS = 1024 };

static void define_thread(struct rings *rings, size_t index, uint64_t ended_at) {
    const struct ls_ring *ring = &rings->session->rings[index];
    struct ring_reader *reader = &rings->readers[index];
    reader->socket = ring->socket;
    memcpy(reader->name, ring->name, sizeof reader->name - 1);
    uint64_t numbers[] = {ring->tid, ring->pid, (uint32_t)(reader->socket + 1),
                          ring->started_at - rings->start_ticks,
                          ended_at ? ended_at - rings->start_ticks : 0};
    uint8_t bytes[LS_DEFINITION_BYTES];
    struct ls_definition definition = {LS_DEF_THREAD, 5, numbers, {reader->name}};
    sink_add_definition(rings->sink, bytes, ls_encode_definition(bytes, &definition));
}

static void add_for_thread(struct rings *rings, size_t index, uint8_t kind, uint64_t time,
                           uint32_t a) {
    uint32_t tid = rings->session->rings[index].tid;
    struct ls_record record = {.time = time,
                               .kind = kind,
                               .tid = tid,
                               .cpu = UNKNOWN_CPU,
                               .lock = LS_NONE,
                               .a = a,
                               .b = LS_NONE};
    sink_add_events(rings->sink, &record, 1, tid);
}

/* Returns the number of records that the definition takes. */
static uint64_t copy_definition(struct sink *sink, struct ls_ring_storage storage, uint64_t at) {
    struct ls_record payload[LS_DEFINITION_BYTES / sizeof(struct ls_record)];
    size_t bytes = storage.records[at & storage.mask].a;
    if (bytes > sizeof payload)
        return 1;
    for (size_t i = 0; i < ls_records_for(bytes); i++)
        memcpy(&payload[i], &storage.records[(at + 1 + i) & storage.mask], sizeof payload[i]);
    sink_add_definition(sink, payload, bytes);
    return 1 + ls_records_for(bytes);
}

static size_t rings_used(const struct rings *rings) {
    uint32_t used = rings->session->rings_used;
    return used < LS_RINGS ? used : LS_RINGS;
}

/* Passes on the events up to the first definition, and returns how many. */
static size_t pass_events(struct rings *rings, struct ring_reader *reader,
                          const struct ls_record *records, size_t count) {
    bool contended_only = rings->session->contended_only;
    if (!contended_only && !rings->sink->output.window_ns)
        return sink_add_events(rings->sink, records, count, reader->unfinished.tid);
    size_t done = 0;
    for (; done < count && records[done].kind != LS_REC_DEFINITION; done++) {
        bool matched =
            unfinished_follow(&reader->unfinished, rings->sink, records[done], contended_only);
        for (size_t i = 0; !matched && i < rings_used(rings); i++)
            matched =
                unfinished_release(&rings->readers[i].unfinished, rings->sink, records[done].lock);
    }
    return done;
}

/* How many of the records are events from before `until`. */
static size_t count_before(const struct ls_record *records, size_t count, uint64_t until) {
    size_t before = 0;
    while (before < count && records[before].kind != LS_REC_DEFINITION &&
           records[before].time < until)
        before++;
    return before;
}

/* A nested ring has only events: the thread's first ring tells of the thread itself. */
static bool is_nested(const struct ls_ring *ring) {
    return atomic_load_explicit(&ring->state, memory_order_relaxed) == LS_RING_NESTED;
}

static void drain(struct rings *rings, size_t index, uint64_t until) {
    struct ls_ring *ring = &rings->session->rings[index];
    struct ring_reader *reader = &rings->readers[index];
    if (!reader->started) {
        reader->started = true;
        reader->unfinished.tid = ring->tid;
        reader->last_time = ring->started_at;
        if (!is_nested(ring)) {
            define_thread(rings, index, 0);
            add_for_thread(rings, index, LS_EV_THREAD_START, ring->started_at, ring->parent);
        }
    }
    struct ls_ring_storage storage = ls_ring_storage(rings->session, index);
    uint64_t head = atomic_load_explicit(&ring->head, memory_order_acquire);
    uint64_t first = atomic_load_explicit(&ring->tail, memory_order_relaxed);
    if (head == first || head - first > storage.mask + 1)
        return;
    if (!is_nested(ring) && (reader->socket != ring->socket ||
                             memcmp(reader->name, ring->name, sizeof reader->name - 1) != 0))
        define_thread(rings, index, 0);

    for (uint64_t tail = first; tail < head;) {
        const struct ls_record *records = &storage.records[tail & storage.mask];
        uint64_t until_wrap = storage.mask + 1 - (tail & storage.mask);
        size_t count =
            count_before(records, until_wrap < head - tail ? until_wrap : head - tail, until);
        if (count == 0 && records->kind != LS_REC_DEFINITION)
            return;
        size_t events = pass_events(rings, reader, records, count);
        if (events > 0)
            reader->last_time = records[events - 1].time;
        if (events >= BUSY_RECORDS)
            placement_note_busy(&rings->placement, records[events - 1].cpu);
        tail += events > 0 ? events : copy_definition(rings->sink, storage, tail);
        atomic_store_explicit(&ring->tail, tail, memory_order_release);
    }
}

static bool is_gone(const struct ls_ring *ring) {
    return ls_syscall(SYS_tgkill, ring->pid, ring->tid, 0) == -ESRCH;
}

/* A thread that was killed has no `thread-end`: what it held and awaited stays as it was. */
static void retire(struct rings *rings, size_t index) {
    struct ls_ring *ring = &rings->session->rings[index];
    struct ring_reader *reader = &rings->readers[index];
    drain(rings, index, UINT64_MAX);
    unfinished_flush(&reader->unfinished, rings->sink);
    uint64_t ended_at = ring->ended_at;
    uint64_t last = ended_at > reader->last_time ? ended_at : reader->last_time + 1;
    if (ring->dropped)
        add_for_thread(rings, index, LS_EV_LOST, last, ring->dropped);
    if (ended_at)
        add_for_thread(rings, index, LS_EV_THREAD_END, last, LS_NONE);
    if (!is_nested(ring))
        define_thread(rings, index, ended_at ? last : 0);
    reader->started = false;
}

static void set_free(struct ls_ring *ring) {
    ring->head = 0;
    ring->tail = 0;
    ring->dropped = 0;
    ring->ended_at = 0;
    memset(ring->name, 0, sizeof ring->name);
    atomic_store_explicit(&ring->state, LS_RING_FREE, memory_order_release);
}

static bool is_live(const struct ls_ring *ring) {
    return atomic_load_explicit(&ring->state, memory_order_acquire) >= LS_RING_LIVE;
}

/* The moment after `from` at which the fullest ring has a slice's worth, or else `now`. What is
 * read as a time here may be part of a definition, but any moment between the two will do. */
static struct anchor end_of_slice(struct rings *rings, struct anchor from, struct anchor now) {
    uint64_t end = now.ticks;
    for (size_t i = 0; i < rings_used(rings); i++) {
        const struct ls_ring *ring = &rings->session->rings[i];
        if (ring->head - ring->tail <= SLICE_RECORDS)
            continue;
        struct ls_ring_storage storage = ls_ring_storage(rings->session, i);
        uint64_t time = storage.records[(ring->tail + SLICE_RECORDS) & storage.mask].time;
        if (time > from.ticks && time < end)
            end = time;
    }
    if (end == now.ticks)
        return now;
    double share = (double)(end - from.ticks) / (double)(now.ticks - from.ticks);
    return (struct anchor){end, from.ns + (uint64_t)(share * (double)(now.ns - from.ns))};
}

/* Writes what happened before `now` in slices of time, each of all rings. Wherever the file is cut,
 * it is then whole up to the slice before. Returns whether it took more than one. */
static bool drain_in_slices(struct rings *rings, struct anchor now) {
    struct sink *sink = rings->sink;
    unsigned slices = 0;
    for (; sink->complete_until.ticks != now.ticks; slices++) {
        struct anchor end = end_of_slice(rings, sink->complete_until, now);
        for (size_t i = 0; i < rings_used(rings); i++)
            if (is_live(&rings->session->rings[i]))
                drain(rings, i, end.ticks);
        sink->complete_until = end;
    }
    return slices > 1;
}

bool rings_drain(struct rings *rings, struct anchor now) {
    bool busy = drain_in_slices(rings, now);
    placement_choose(&rings->placement, now.ns);
    bool sweep = now.ns >= rings->sweep_at_ns;
    if (sweep)
        rings->sweep_at_ns = now.ns + SWEEP_EVERY_NS;
    for (size_t i = 0; i < rings_used(rings); i++) {
        struct ls_ring *ring = &rings->session->rings[i];
        if (is_live(ring) && (sweep || (ring->ended_at && ring->head == ring->tail)) &&
            is_gone(ring)) {
            retire(rings, i);
            set_free(ring);
        }
    }
    return busy;
}

unsigned rings_finish(struct rings *rings, struct anchor now) {
    drain_in_slices(rings, now);
    unsigned running = 0;
    for (size_t i = 0; i < rings_used(rings); i++) {
        const struct ls_ring *ring = &rings->session->rings[i];
        if (!is_live(ring))
            continue;
        running += !is_nested(ring) && !ring->ended_at && !is_gone(ring);
        retire(rings, i);
    }
    return running;
}
