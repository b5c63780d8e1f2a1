/* The slow paths of a write: a ring that fills up, a signal handler, a definition. */
#include "writer.h"
#include "syscall.h"
#include <linux/futex.h>

/* Kept free for the records that a write may add: stall, lost and inferred ones. */
enum { SPARE_RECORDS = 8, FIRST_NAP_NS = 50000, LONGEST_NAP_NS = 20000000 };

void ls_wake_recorder(void) {
    _Atomic uint32_t *doorbell = &ls_process.session->doorbell;
    if (!atomic_exchange_explicit(doorbell, 1, memory_order_release))
        ls_syscall(SYS_futex, (long)doorbell, FUTEX_WAKE, 1);
}

static uint16_t current_cpu(const struct ls_writer *writer) {
    int32_t cpu = *writer->cpu;
    return (uint16_t)(cpu >= 0 ? cpu : sched_getcpu());
}

static struct ls_record *next_slot(struct ls_writer *writer) {
    return &writer->storage.records[writer->head++ & writer->storage.mask];
}

static void publish(struct ls_writer *writer) {
    atomic_store_explicit(&writer->ring->head, writer->head, memory_order_release);
}

static void append_own(struct ls_writer *writer, uint8_t kind, uint32_t a) {
    *next_slot(writer) = (struct ls_record){.time = ls_now(),
                                            .kind = kind,
                                            .tid = writer->tid,
                                            .cpu = current_cpu(writer),
                                            .lock = LS_NONE,
                                            .a = a,
                                            .b = LS_NONE};
    publish(writer);
}

static uint64_t free_records(const struct ls_writer *writer) {
    uint64_t tail = atomic_load_explicit(&writer->ring->tail, memory_order_acquire);
    return writer->storage.mask + 1 - (writer->head - tail);
}

static bool is_closed(void) {
    return atomic_load_explicit(&ls_process.session->closed, memory_order_relaxed);
}

static bool stall(struct ls_writer *writer, uint64_t needed) {
    const struct ls_session *session = ls_process.session;
    if (writer->dropping || session->max_stall_ms == 0)
        return false;
    append_own(writer, LS_EV_STALL, LS_NONE);
    uint64_t deadline = ls_now() + session->max_stall_ms * session->ticks_per_ms;
    /* The naps grow, or a crowd of stalled threads would keep the recorder from its CPU. */
    struct timespec nap = {.tv_nsec = FIRST_NAP_NS};
    while (free_records(writer) <= needed && ls_now() < deadline && !is_closed()) {
        ls_syscall(SYS_nanosleep, (long)&nap, 0, 0);
        if (nap.tv_nsec < LONGEST_NAP_NS)
            nap.tv_nsec *= 2;
    }
    append_own(writer, LS_EV_STALL_END, LS_NONE);
    return free_records(writer) >= needed;
}

/* Returns whether `count` records may be appended. */
static bool make_room(struct ls_writer *writer, uint64_t count) {
    if (is_closed()) {
        /* From now on ls_writer() says that nothing records. */
        atomic_store_explicit(ls_process.image, 0, memory_order_relaxed);
        return false;
    }
    if (!writer->ring)
        return false;
    uint64_t capacity = writer->storage.mask + 1;
    if (free_records(writer) <= capacity / 2)
        ls_wake_recorder();
    uint64_t needed = count + SPARE_RECORDS;
    writer->dropping = free_records(writer) < needed && !stall(writer, needed);
    if (writer->dropping)
        return false;

    if (atomic_load_explicit(&writer->ring->dropped, memory_order_relaxed))
        append_own(writer, LS_EV_LOST, atomic_exchange(&writer->ring->dropped, 0));
    /* Look again after a quarter of the ring, to wake the recorder in good time. Inference must
     * see every event. */
    uint64_t room = free_records(writer);
    room = room < SPARE_RECORDS ? 0 : room - SPARE_RECORDS;
    if (!ls_process.session->infer_scheduling)
        writer->limit = writer->head + (room < capacity / 4 ? room : capacity / 4);
    return true;
}

static void count_loss(struct ls_writer *writer, uint8_t kind) {
    if (kind == LS_REC_YIELD_END || is_closed())
        return;
    if (writer->ring)
        writer->ring->dropped++;
    else
        ls_process.session->ringless_events++;
    if (!ls_process.session->has_dropped)
        ls_process.session->has_dropped = 1;
    writer->limit = 0;
}

static void append(struct ls_writer *writer, struct ls_record record) {
    if (!make_room(writer, 1)) {
        count_loss(writer, record.kind);
        return;
    }
    /* Stamped after any stall, so that a release is not dated before its lock is really free. */
    if (!record.time)
        record.time = ls_now();
    record.cpu = current_cpu(writer);
    struct ls_record absence[2];
    if (ls_process.session->infer_scheduling &&
        ls_infer_absence(&writer->inference, &record, absence)) {
        absence[0].tid = absence[1].tid = writer->tid;
        *next_slot(writer) = absence[0];
        *next_slot(writer) = absence[1];
    }
    *next_slot(writer) = record;
    publish(writer);
}

static void defer(struct ls_writer *writer, struct ls_record record) {
    if (writer->deferred_count >= LS_DEFERRED_RECORDS) {
        count_loss(writer, record.kind);
        return;
    }
    if (!record.time)
        record.time = ls_now();
    writer->deferred[writer->deferred_count++ % LS_DEFERRED_RECORDS] = record;
}

void ls_write_slowly(struct ls_writer *writer, struct ls_record record) {
    if (writer->busy) {
        defer(writer, record);
        return;
    }
    ls_enter_writer(writer);
    append(writer, record);
    ls_leave_writer(writer);
}

void ls_write_deferred(struct ls_writer *writer) {
    ls_enter_writer(writer);
    uint8_t done = 0;
    for (uint8_t count = writer->deferred_count; count > 0;) {
        for (; done < count; done++)
            append(writer, writer->deferred[done % LS_DEFERRED_RECORDS]);
        if (atomic_compare_exchange_strong(&writer->deferred_count, &count, 0))
            break;
    }
    ls_leave_writer(writer);
}

void ls_define(struct ls_writer *writer, const struct ls_definition *definition) {
    /* Readers show an id that lacks its definition as unknown. */
    if (writer->busy)
        return;
    struct ls_record payload[LS_DEFINITION_BYTES / sizeof(struct ls_record)];
    size_t bytes = ls_encode_definition((uint8_t *)payload, definition);
    size_t count = ls_records_for(bytes);
    ls_enter_writer(writer);
    if (make_room(writer, count + 1)) {
        *next_slot(writer) = (struct ls_record){.kind = LS_REC_DEFINITION, .a = (uint32_t)bytes};
        for (size_t i = 0; i < count; i++)
            memcpy(next_slot(writer), &payload[i], sizeof payload[i]);
        publish(writer);
    }
    ls_leave_writer(writer);
}

/* It is the executing thread that yields, and it may have lent its thread-local storage out. */
static void note_yield(struct ls_writer *writer, uint8_t kind) {
    if (writer)
        ls_write(
            writer,
            (struct ls_record){
                .kind = kind, .tid = writer->tid, .lock = LS_NONE, .a = LS_NONE, .b = LS_NONE});
}

void ls_yield(struct ls_writer *writer) {
    note_yield(writer, LS_EV_YIELD);
    ls_syscall(SYS_sched_yield, 0, 0, 0);
    note_yield(writer, LS_REC_YIELD_END);
}
