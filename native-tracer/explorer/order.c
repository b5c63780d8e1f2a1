#include "order.h"
#include "threads.h"

#include <string.h>

enum { WORD = 8, TABLE_BITS = 19, MOST_WORDS = 1 << 18, MOST_ACCESSES = 1 << 20 };
enum { MOST_RELEASES = 1 << 22 };

/* For each thread, the last of its epochs that is known to lie in the past. */
struct clock {
    uint32_t of[MOST_THREADS];
};

/* What a load gains that acquires from a release sequence. */
struct release {
    struct clock clock;
    int head; /* The thread whose store began the sequence. */
};

/* An access that nothing later has made redundant. */
struct access {
    struct access *next;
    uint32_t epoch;
    uint16_t read_by; /* The threads that have loaded what this atomic access wrote. */
    uint8_t thread, how, bytes;
    bool is_release;
    struct site site;
};

/* Eight bytes of the program's. */
struct word {
    uintptr_t address;
    uint32_t slot;
    uint32_t releases[WORD]; /* For each byte; 0 for none. */
    uint64_t history;
    struct access *accesses; /* The latest comes first. */
};

/* A load that read another thread's store, and did not synchronise with it. */
struct missed {
    struct access store;
    struct site load;
    bool is_acquire;
};

static struct view {
    struct clock clock;
    struct clock fenced;     /* The clock at its last release fence. */
    struct clock unacquired; /* What its next acquire fence will gain. */
    bool has_fenced;
    uint64_t history;
    struct missed missed[MOST_THREADS];
} views[MOST_THREADS];

static uint32_t *table; /* Of indexes into `words`, which count from 1. */
static struct word *words;
static struct access *accesses, *spare_accesses;
static struct release *sequences;
static uint32_t word_count, access_count, sequence_count;
static uint64_t history;

void order_prepare(void) {
    table = lasting_memory(sizeof *table << TABLE_BITS);
    words = lasting_memory(MOST_WORDS * sizeof *words);
    accesses = lasting_memory(MOST_ACCESSES * sizeof *accesses);
    sequences = lasting_memory(MOST_RELEASES * sizeof *sequences);
    for (int thread = 0; thread < MOST_THREADS; thread++) {
        views[thread].clock.of[thread] = 1;
        views[thread].history = mix(0, (uint64_t)thread);
    }
}

void order_forget(void) {
    for (uint32_t word = 1; word <= word_count; word++)
        table[words[word].slot] = 0;
}

static uint32_t one_more(uint32_t *count, uint32_t most) {
    if (++*count == most)
        give_up("one run of it is too long, or touches too much memory. Try fewer operations");
    return *count;
}

static struct word *word_at(uintptr_t address) {
    address -= address % WORD;
    uint32_t slot = (uint32_t)(address * 0x9e3779b97f4a7c15U >> (64 - TABLE_BITS));
    for (; table[slot]; slot = (slot + 1) % (1U << TABLE_BITS))
        if (words[table[slot]].address == address)
            return &words[table[slot]];
    table[slot] = one_more(&word_count, MOST_WORDS);
    words[word_count] = (struct word){.address = address, .slot = slot};
    return &words[word_count];
}

static void join(struct clock *into, const struct clock *from) {
    for (int thread = 0; thread < MOST_THREADS; thread++)
        into->of[thread] =
            into->of[thread] > from->of[thread] ? into->of[thread] : from->of[thread];
}

static struct access *last_write(const struct word *word, uint8_t bytes) {
    struct access *access = word->accesses;
    while (access && !(access->how & WRITES && access->bytes & bytes))
        access = access->next;
    return access;
}

static void load(struct word *word, uint8_t bytes, memory_order order) {
    int me = index_of(current);
    struct view *view = &views[me];
    for (uint32_t byte = 0, joined = 0; byte < WORD; byte++) {
        if (!(bytes >> byte & 1) || !word->releases[byte] || word->releases[byte] == joined)
            continue;
        joined = word->releases[byte];
        join(acquires(order) ? &view->clock : &view->unacquired, &sequences[joined].clock);
    }
    struct access *store = last_write(word, bytes);
    if (!store || store->epoch <= view->clock.of[store->thread])
        return;
    store->read_by |= 1U << me;
    /* Of two candidates for one hand-over, that with half of its ordering is the likelier. */
    struct missed *missed = &view->missed[store->thread];
    if (store->is_release || acquires(order) || store->epoch > missed->store.epoch + 1 ||
        !(missed->store.is_release || missed->is_acquire))
        *missed = (struct missed){*store, current->site, acquires(order)};
}

static void store(struct word *word, uint8_t bytes, bool is_update, memory_order order) {
    int me = index_of(current);
    const struct view *view = &views[me];
    const struct clock *own = releases(order) ? &view->clock : &view->fenced;
    uint32_t before = UINT32_MAX, after = 0;
    for (int byte = 0; byte < WORD; byte++) {
        if (!(bytes >> byte & 1))
            continue;
        if (word->releases[byte] != before) {
            before = word->releases[byte];
            after = is_update || sequences[before].head == me ? before : 0;
            if (releases(order) || view->has_fenced) {
                struct release *sequence = &sequences[one_more(&sequence_count, MOST_RELEASES)];
                *sequence = (struct release){sequences[after].clock, me};
                join(&sequence->clock, own);
                after = sequence_count;
            }
        }
        word->releases[byte] = after;
    }
}

static const char *deed(unsigned how) {
    return how & WRITES ? "writes" : "reads";
}

static _Noreturn void race(const struct access *earlier, unsigned how) {
    int me = index_of(current);
    fault_place(me, deed(how), current->site);
    fault_place(earlier->thread, earlier->how & WRITES ? "wrote" : "read", earlier->site);
    const struct missed *missed = &views[me].missed[earlier->thread];
    if (missed->store.epoch >= earlier->epoch && missed->store.how & ATOMIC) {
        if (!missed->store.is_release)
            fault_place(earlier->thread, "no-release", missed->store.site);
        if (!missed->is_acquire)
            fault_place(me, "no-acquire", missed->load);
    }
    fault("data-race", "");
}

static void record(struct word *word, uint8_t bytes, unsigned how, memory_order order) {
    int me = index_of(current);
    const struct view *view = &views[me];
    for (struct access **link = &word->accesses, *other; (other = *link);) {
        /* A thread that has read a store may use that memory again, whatever the order. */
        bool is_past = other->epoch <= view->clock.of[other->thread] ||
                       (other->how & ATOMIC && other->read_by >> me & 1);
        bool conflicts = other->bytes & bytes && (other->how | how) & WRITES;
        if (!is_past && conflicts && !(other->how & how & ATOMIC))
            race(other, how);
        /* Whatever would race with the other one will race with this one. */
        if (is_past && !(other->bytes & ~bytes) && (how & WRITES || !(other->how & WRITES)) &&
            (!(how & ATOMIC) || other->how & ATOMIC)) {
            *link = other->next;
            other->next = spare_accesses;
            spare_accesses = other;
        } else {
            link = &other->next;
        }
    }
    struct access *access = spare_accesses;
    if (access)
        spare_accesses = access->next;
    else
        access = &accesses[one_more(&access_count, MOST_ACCESSES)];
    *access = (struct access){.next = word->accesses,
                              .epoch = view->clock.of[me],
                              .thread = (uint8_t)me,
                              .how = (uint8_t)how,
                              .bytes = bytes,
                              .is_release = releases(order),
                              .site = current->site};
    word->accesses = access;
}

void order_access(const volatile void *address, size_t size, unsigned how, memory_order order) {
    for (uintptr_t at = (uintptr_t)address, end = at + size, piece; at < end; at += piece) {
        piece = WORD - at % WORD < end - at ? WORD - at % WORD : end - at;
        uint8_t bytes = (uint8_t)(((1U << piece) - 1) << at % WORD);
        struct word *word = word_at(at);
        if (how & ATOMIC && how & READS)
            load(word, bytes, order);
        record(word, bytes, how, order);
        if (how & ATOMIC && how & WRITES)
            store(word, bytes, how & READS, order);
        else if (how & WRITES)
            memset(&word->releases[at % WORD], 0, piece * sizeof *word->releases);
    }
    if (how & ATOMIC && how & WRITES)
        views[index_of(current)].clock.of[index_of(current)]++;
}

void order_fence(memory_order order) {
    int me = index_of(current);
    struct view *view = &views[me];
    if (acquires(order))
        join(&view->clock, &view->unacquired);
    if (!releases(order))
        return;
    view->fenced = view->clock;
    view->has_fenced = true;
    view->clock.of[me]++;
}

void order_pass(int from, int to) {
    join(&views[to].clock, &views[from].clock);
    views[from].clock.of[from]++;
}

uint64_t order_history(void) {
    return history;
}

void order_note(uint64_t fact) {
    uint64_t *own = &views[index_of(current)].history;
    history -= *own;
    history += *own = mix(*own, fact);
}

void order_note_access(const volatile void *address, bool changes) {
    struct word *word = word_at((uintptr_t)address);
    order_note(word->history);
    if (changes)
        word->history = views[index_of(current)].history;
}

bool order_was_written(const volatile void *address) {
    return last_write(word_at((uintptr_t)address), UINT8_MAX) != NULL;
}

const struct site *order_last_use(const volatile void *address, int thread) {
    const struct access *access = word_at((uintptr_t)address)->accesses;
    while (access && access->thread != thread)
        access = access->next;
    return access ? &access->site : NULL;
}

void order_blame_write(const volatile void *address) {
    const struct access *write =
        last_write(word_at((uintptr_t)address), (uint8_t)(1U << (uintptr_t)address % WORD));
    if (write)
        fault_place(write->thread, "last-wrote", write->site);
}
