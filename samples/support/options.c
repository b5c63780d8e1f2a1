#include "sample.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST 1000000000L
/* The papers' 1024 is more than a short run or a picture can show. */
#define SAMPLE_BATCH_LIMIT 32

void sample_refuse(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vdprintf(2, format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
    va_end(arguments);
    (void)fputc('\n', stderr);
    exit(2);
}

static long number(const char *name, const char *text, long least, long most) {
    char *end;
    long value = strtol(text, &end, 10);
    if (end == text || *end || value < least || value > most)
        sample_refuse("%s must be a whole number from %ld to %ld, not \"%s\"", name, least, most,
                      text);
    return value;
}

static void set(struct sample *sample, const char *assignment) {
    for (const struct knob *knob = sample->knobs; knob && knob->name; knob++) {
        size_t length = strlen(knob->name);
        if (strncmp(assignment, knob->name, length) == 0 && assignment[length] == '=') {
            *knob->value = number(knob->name, assignment + length + 1, 0, MOST);
            return;
        }
    }
    if (sample->choose && sample->choose(assignment))
        return;
    const char think[] = "thinkNs=";
    if (strncmp(assignment, think, strlen(think)) == 0) {
        sample->think_ns = number("thinkNs", assignment + strlen(think), 0, MOST);
        return;
    }
    char error[512];
    if (!ls_settings_set(&sample->settings, assignment, error, sizeof error))
        sample_refuse("--set %s: %s", assignment, error);
}

static bool set_machine(struct ls_machine *machine, const char *option, const char *value) {
    if (strcmp(option, "--hypervisor") == 0)
        machine->enlightened = strcmp(value, "ecs") == 0;
    else if (strcmp(option, "--pcpus") == 0)
        machine->pcpus = (int)number(option, value, 1, LS_MAX_GUEST_VCPUS);
    else if (strcmp(option, "--neighbours") == 0)
        machine->neighbours = (int)number(option, value, 0, LS_MAX_GUEST_VCPUS);
    else if (strcmp(option, "--slice-us") == 0)
        machine->slice_ns = 1000 * (uint64_t)number(option, value, 1, 1000000);
    else if (strcmp(option, "--pay-back") == 0)
        machine->pay_back = number(option, value, 0, 1);
    else
        return false;
    return true;
}

void sample_parse(struct sample *sample, int argc, char **argv) {
    const struct sample defaults = *sample;
    sample->settings = ls_default_settings();
    /* A simulated machine has the papers' queues, and as a rule nobody for a spinner to yield to.
     */
    if (LS_SIMULATED)
        sample->settings.spin_limit = 0;
    else
        sample->settings.batch_limit = SAMPLE_BATCH_LIMIT;
    sample->think_ns = LS_SIMULATED ? SIMULATED_THINK_NS : 0;
    if (sample->preset)
        set(sample, sample->preset);

    for (int i = 1; i < argc; i += 2) {
        const char *option = argv[i], *value = argv[i + 1];
        if (!value)
            sample_refuse("%s needs a value", option);
        if (strcmp(option, "--lock") == 0)
            sample->lock = value;
        else if (strcmp(option, "--threads") == 0)
            sample->threads = (int)number(option, value, 1, SAMPLE_MAX_THREADS);
        else if (strcmp(option, "--ops") == 0)
            sample->ops = number(option, value, 1, MOST);
        else if (strcmp(option, "--sockets") == 0)
            sample->sockets = (int)number(option, value, 1, SAMPLE_MAX_THREADS);
        else if (strcmp(option, "--set") == 0)
            set(sample, value);
        else if (strcmp(option, "--pin") == 0)
            sample->pinned = number(option, value, 0, 1);
        else if (!set_machine(&sample->machine, option, value))
            sample_refuse("there is no option %s", option);
    }

    if (!sample->lock)
        return;
    sample->algorithm = ls_find_algorithm(sample->lock);
    if (!sample->algorithm)
        sample_refuse("there is no lock \"%s\"", sample->lock);
#if SAMPLE_HAS_GUESTS
    if (sample->machine.pcpus > 0)
        sample->algorithm = ls_guest_algorithm(sample->algorithm);
#endif
    if (sample->scripted &&
        (sample->threads != defaults.threads || strcmp(sample->lock, defaults.lock) != 0))
        sample_refuse("this sample is scripted for %d threads and %s", defaults.threads,
                      defaults.lock);
}

void sample_need_lock_calls(const struct sample *sample) {
    if (!sample->algorithm->lock)
        sample_refuse(
            "this sample needs lock and unlock calls, but %s takes a section as a function "
            "pointer",
            sample->lock);
}

void sample_need_lines(long lines) {
    if (lines < 1 || lines > SAMPLE_MAX_LINES)
        sample_refuse("lines must be from 1 to %d", SAMPLE_MAX_LINES);
}

struct ls_lock *sample_lock(const struct sample *sample, const char *name) {
    struct ls_lock *lock = ls_lock_create(sample->algorithm, name, &sample->settings);
    if (!lock)
        sample_refuse("cannot make a lock of kind %s: %s", sample->lock, strerror(errno));
    return lock;
}

int sample_expect(const char *what, long actual, long expected) {
    if (actual == expected)
        return 0;
    (void)fprintf(stderr, "Wrong result: %s is %ld, and should be %ld\n", what, actual, expected);
    return 1;
}
