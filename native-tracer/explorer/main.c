/* Runs the program under many schedules. extension/explore/explorer.ts starts it, and describes the
 * requests that it takes and the lines of JSON that it writes. */
#include "../simulator/shared/real.h"
#include "events.h"
#include "schedule.h"
#include "threads.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ORDER_SLOTS = 1 << 16, INPUT_BYTES = 64 << 20, RUNS_PER_REPORT = 1000 };

_Noreturn void __real__exit(int status);

/* On the real thread's stack, which no run sets back. */
struct session {
    FILE *out;
    char *input;
    struct schedule *wanted;
    uint64_t runs, accesses, events_left;
    uint64_t *orders; /* The hashes of the runs that are in the trace. */
    struct trace_so_far so_far;
};

static uint64_t number(const char *name) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : 0;
}

static void print_text(FILE *out, const char *text) {
    (void)fputc('"', out);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        (void)fprintf(out, *at < ' ' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
    (void)fputc('"', out);
}

static void print_place(FILE *out, bool is_first, int thread, const char *does, struct site site) {
    (void)fprintf(out, "%s{\"thread\":%d,\"does\":\"%s\",\"frames\":[", is_first ? "" : ",", thread,
                  does);
    for (int frame = 0; frame < SITE_FRAMES; frame++)
        (void)fprintf(out, "%s%" PRIu32, frame ? "," : "", site.frames[frame]);
    (void)fputs("]}", out);
}

static void print_schedule(FILE *out) {
    (void)fputs("\"schedule\":\"", out);
    for (const struct departure *at = taken->departures; at < taken->departures + taken->count;
         at++)
        (void)fprintf(out, "%d %" PRIu32 " %d,", at->thread, at->step, at->next);
    (void)fputc('"', out);
}

static void print_run(const struct session *session) {
    FILE *out = session->out;
    (void)fprintf(out, "{\"type\":\"run\",\"number\":%" PRIu64 ",\"fault\":\"%s\",\"detail\":",
                  session->runs, outcome->fault ? outcome->fault : "");
    print_text(out, outcome->detail);
    (void)fputs(",\"names\":[", out);
    for (int thread = 0; thread < thread_count; thread++) {
        (void)fputs(thread ? "," : "", out);
        print_text(out, outcome->names[thread]);
    }
    (void)fputs("],\"places\":[", out);
    for (const struct place *at = outcome->places; at < outcome->places + outcome->place_count;
         at++)
        print_place(out, at == outcome->places, at->thread, at->does, at->site);
    (void)fputs("],\"departures\":[", out);
    for (const struct departure *at = taken->departures; at < taken->departures + taken->count;
         at++)
        print_place(out, at == taken->departures, at->thread, at->how, at->site);
    (void)fputs("],", out);
    print_schedule(out);
    (void)fputs("}\n", out);
}

/* A trace point says that a store has been made, which misleads if the store is held back. */
static bool held_a_store(void) {
    for (uint32_t i = 0; i < taken->count; i++)
        if (strcmp(taken->departures[i].how, "holds-store") == 0)
            return true;
    return false;
}

static void offer_to_replay(struct session *session) {
    uint64_t *order = &session->orders[(events_hash() >> 32) % ORDER_SLOTS];
    if (*order == events_hash() || events_count() == 0 || events_count() > session->events_left ||
        held_a_store())
        return;
    *order = events_hash();
    session->events_left -= events_count();
    (void)fprintf(session->out,
                  "{\"type\":\"traced\",\"number\":%" PRIu64 ",\"tidsBefore\":%" PRIu32 ",",
                  session->runs, session->so_far.threads);
    print_schedule(session->out);
    (void)fputs("}\n", session->out);
    events_append(&session->so_far);
}

static void run(struct session *session) {
    taken->count = 0;
    run_once();
    session->runs++;
    session->accesses += outcome->accesses;
    if (!outcome->fault)
        offer_to_replay(session);
    if (session->runs % RUNS_PER_REPORT == 0) {
        (void)fprintf(session->out, "{\"type\":\"progress\",\"runs\":%" PRIu64 "}\n",
                      session->runs);
        (void)fflush(session->out);
    }
}

/* Returns whether no schedule is left. */
static bool search(struct session *session, bool is_systematic) {
    uint64_t most_runs = number("RUNS"), most_accesses = number("ACCESSES"), seed = number("SEED");
    while (session->runs < most_runs && (!most_accesses || session->accesses < most_accesses)) {
        if (!is_systematic)
            random_begin(mix(mix(0, seed), session->runs), outcome->choices);
        run(session);
        if (outcome->fault) {
            print_run(session);
            return false;
        }
        if (is_systematic && !systematic_next())
            return true;
    }
    return false;
}

static bool read_schedule(struct session *session) {
    char *line = strsep(&session->input, "\n");
    if (!session->input)
        return false;
    struct schedule *wanted = session->wanted;
    for (wanted->count = 0; *line && wanted->count < MOST_DEPARTURES; line += *line == ',') {
        struct departure *departure = &wanted->departures[wanted->count++];
        departure->thread = (int)strtol(line, &line, 10);
        departure->step = (uint32_t)strtoul(line, &line, 10);
        departure->next = (int)strtol(line, &line, 10);
    }
    return true;
}

static void replay(struct session *session) {
    const char *sought = getenv("FAULT");
    while (read_schedule(session)) {
        run(session);
        if (outcome->fault && (!sought || strcmp(outcome->fault, sought) == 0)) {
            print_run(session);
            return;
        }
    }
}

static void record(struct session *session, struct ls_point *points) {
    read_schedule(session);
    run(session);
    print_run(session);
    struct fault_event event = {(int)number("THREAD") - 1, (int)number("OTHER") - 1, number("AT"),
                                points, 0};
    for (char *line; event.point_count <= MOST_DEPARTURES &&
                     (line = strsep(&session->input, "\n")) && session->input;) {
        struct ls_point *point = &points[event.point_count++];
        point->line = (uint32_t)strtoul(strsep(&line, "\t"), NULL, 10);
        point->function = strsep(&line, "\t");
        point->file = line;
    }
    events_write(&event);
}

static char *read_input(void) {
    char *input = lasting_memory(INPUT_BYTES);
    for (ssize_t used = 0, count;
         (count = read(STDIN_FILENO, input + used, (size_t)(INPUT_BYTES - 1 - used))) > 0;)
        used += count;
    return input;
}

int IN_PLACE_OF(main)(int argc, char **argv) {
    const char *mode = getenv("MODE"), *trace = getenv("TRACE");
    if (!mode)
        give_up("this program is started by lockscope explore");
    bool is_systematic = strcmp(mode, "systematic") == 0, is_random = strcmp(mode, "random") == 0;
    bool records = strcmp(mode, "record") == 0;
    struct session session = {.out = stdout,
                              .input = read_input(),
                              .wanted = lasting_memory(sizeof *session.wanted),
                              .events_left = number("EVENTS"),
                              .orders = lasting_memory(ORDER_SLOTS * sizeof *session.orders)};
    struct ls_point *points = lasting_memory((MOST_DEPARTURES + 1) * sizeof *points);
    events_prepare();
    loops_prepare((uint32_t)number("PATIENCE"));
    memory_prepare();
    if (trace && !trace_file_open(trace, UINT64_MAX))
        give_up("it cannot open the trace");
    schedule_prepare(is_systematic ? systematic_strategy()
                     : is_random   ? random_strategy()
                                   : replay_strategy(session.wanted));
    run_prepare(argc, argv);

    bool is_complete = false;
    if (is_systematic || is_random)
        is_complete = search(&session, is_systematic);
    else if (records)
        record(&session, points);
    else
        replay(&session);
    int failure = trace_file_finish();
    if (failure)
        give_up(strerror(failure));
    (void)fprintf(session.out,
                  "{\"type\":\"end\",\"runs\":%" PRIu64 ",\"accesses\":%" PRIu64
                  ",\"bound\":%d,\"isComplete\":%s}\n",
                  session.runs, session.accesses, is_systematic ? systematic_bound() - 1 : -1,
                  is_complete ? "true" : "false");
    (void)fflush(session.out);
    __real__exit(0);
}
