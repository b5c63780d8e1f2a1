#include "trace-file.h"
#include "../../recorder/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MODULE = 1, PID = 1, MOST_SITES = 4096 };

/* Apart from the program's heap and variables, which an exploration sets back for each run. */
static struct {
    struct sink sink;
    uintptr_t load_bias, sites[MOST_SITES];
    uint32_t site_count, point_count;
} * file;

static void define(enum ls_definition_type type, size_t count, const uint64_t *numbers,
                   const char *first, const char *second, const char *third) {
    uint8_t bytes[LS_DEFINITION_BYTES];
    struct ls_definition definition = {type, count, numbers, {first, second, third}};
    if (file)
        sink_add_definition(&file->sink, bytes, ls_encode_definition(bytes, &definition));
}

static int note_program(struct dl_phdr_info *program, size_t size, void *unused) {
    (void)size, (void)unused;
    file->load_bias = program->dlpi_addr;
    return 1;
}

bool trace_file_open(const char *path, uint64_t max_size) {
    int fd = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    void *memory =
        mmap(NULL, sizeof *file, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (fd < 0 || memory == MAP_FAILED)
        return false;
    file = memory;
    file->sink.output.fd = fd;
    file->sink.output.size = (uint64_t)lseek(fd, 0, SEEK_END);
    file->sink.output.max_size = max_size;
    dl_iterate_phdr(note_program, NULL);
    define(LS_DEF_MODULE, 1, (uint64_t[]){MODULE}, program_invocation_short_name, NULL, NULL);
    return true;
}

static uint32_t site_id(uintptr_t return_address) {
    for (uint32_t site = 0; file && site < file->site_count; site++)
        if (file->sites[site] == return_address)
            return site + 1;
    if (!file || !return_address || file->site_count == MOST_SITES)
        return LS_NONE;
    file->sites[file->site_count++] = return_address;
    uint64_t numbers[] = {file->site_count, 0, MODULE, return_address - 1 - file->load_bias};
    define(LS_DEF_SITE, 4, numbers, NULL, NULL, NULL);
    return file->site_count;
}

static uint16_t point_id(struct ls_point *point) {
    if (point && !point->id && file->point_count < INT16_MAX) {
        point->id = ++file->point_count;
        define(LS_DEF_POINT, 2, (uint64_t[]){file->point_count, point->line}, point->file,
               point->function, NULL);
    }
    return point ? (uint16_t)point->id : 0;
}

static uint32_t unmarked(uint32_t operand) {
    return is_marked_tid(operand) ? operand & TID_MASK : operand;
}

void trace_file_thread(uint32_t tid, const char *name, uint64_t started_ns, uint64_t ended_ns) {
    define(LS_DEF_THREAD, 5, (uint64_t[]){tid, PID, 0, started_ns, ended_ns}, name, NULL, NULL);
}

void trace_file_lock(uint32_t id, const char *kind, const char *name, const char *settings,
                     const void *site) {
    uint32_t made_at = site_id((uintptr_t)site);
    define(LS_DEF_LOCK, 4, (uint64_t[]){id, made_at == LS_NONE ? 0 : made_at, 0, 0}, kind,
           name ? name : "", settings);
}

void trace_file_event(const struct ls_event *event, struct ls_point *point, uint32_t by, int core) {
    if (!file)
        return;
    struct ls_record record = {
        .time = event->time,
        .lock = event->lock,
        .a = unmarked(event->a),
        .b = ls_kind_has_site(event->kind) ? site_id(event->b) : unmarked((uint32_t)event->b),
        .tid = unmarked(event->tid),
        .point = point_id(point),
        .cpu = (uint16_t)core,
        .kind = event->kind,
        .flags = event->flags,
    };
    sink_add_events(&file->sink, &record, 1, by);
}

void trace_file_vouch(uint64_t ns) {
    if (file)
        file->sink.complete_until = (struct anchor){ns, ns};
}

int trace_file_finish(void) {
    if (!file)
        return 0;
    sink_finish(&file->sink);
    return file->sink.output.failure;
}
