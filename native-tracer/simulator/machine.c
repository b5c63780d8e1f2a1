#include "machine.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

struct machine machine = {.max_size = UINT64_MAX};

#define KEY(name, member)                                                                          \
    { name "=", &machine.member }
static const struct {
    const char *prefix;
    uint64_t *value;
} KEYS[] = {
    KEY("sockets", sockets),
    KEY("cores", cores_per_socket),
    KEY("seed", seed),
    KEY("hit", hit),
    KEY("atomic", atomic),
    KEY("withinSocket", within_socket),
    KEY("acrossSockets", across_sockets),
    KEY("pause", pause),
    KEY("clock", clock_read),
    KEY("stackSwitch", stack_switch),
    KEY("systemCall", system_call),
    KEY("wakeCall", wake_call),
    KEY("wake", wake),
    KEY("contextSwitch", context_switch),
    KEY("slice", slice),
    KEY("skew", skew),
    KEY("keptTransfers", kept_transfers),
    KEY("everySpin", every_spin),
    KEY("maxSize", max_size),
};

void machine_configure(void) {
    for (const char *word = getenv("LOCKSCOPE_MACHINE"); word; word = strchr(word, ' ')) {
        word += *word == ' ';
        for (size_t key = 0; key < sizeof KEYS / sizeof *KEYS; key++) {
            size_t length = strlen(KEYS[key].prefix);
            if (strncmp(word, KEYS[key].prefix, length) == 0)
                *KEYS[key].value = strtoull(word + length, NULL, 10);
        }
    }
    machine.trace_path = getenv("LOCKSCOPE_TRACE");
    uint64_t cores = machine.sockets * machine.cores_per_socket;
    if (cores == 0 || cores > MOST_CORES || machine.hit == 0 || machine.slice == 0)
        machine_fail("LOCKSCOPE_MACHINE describes no machine");
    machine.cores = (int)cores;
}

uint64_t machine_random(void) {
    static uint64_t calls, state;
    state = (calls++ ? state : machine.seed) * 6364136223846793005U + 1442695040888963407U;
    return (state ^ state >> 31) * 0xd1342543de82ef95U >> 32;
}

void *machine_allocate(size_t size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (memory == MAP_FAILED)
        machine_fail("out of memory");
    return memory;
}

void machine_fail(const char *message) {
    (void)fprintf(stderr, "lockscope: the simulator stopped: %s\n", message);
    _Exit(2);
}
