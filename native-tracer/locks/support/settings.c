#include "settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct setting {
    const char *name;
    size_t offset;
    uint32_t initial, least, most;
    const char *const *words; /* The names of its values, where it is a choice. */
};

static const char *const PARKERS[] = {"spin", "block", "spin-then-block"};
static const char *const POLICIES[] = {"numa", "priority", "usage", "custom"};

#define FIELD(name) offsetof(struct ls_settings, name)
#define MANY 1000000000
#define ONE_SECOND_US 1000000

static const struct setting SETTINGS[] = {
    {"spinLimit", FIELD(spin_limit), 64, 0, MANY, NULL},
    {"parkAfter", FIELD(park_after), 256, 0, MANY, NULL},
    {"parker", FIELD(parker), LS_PARKER_SPIN, 0, LS_PARKER_SPIN_THEN_BLOCK, PARKERS},
    {"earlyWake", FIELD(early_wake), 1, 0, 1, NULL},
    {"batchLimit", FIELD(batch_limit), 1024, 1, MANY, NULL},
    {"shuffle", FIELD(shuffle), 1, 0, 1, NULL},
    {"policy", FIELD(policy), LS_POLICY_NUMA, 0, LS_POLICY_USAGE, POLICIES},
    {"passRole", FIELD(pass_role), 1, 0, 1, NULL},
    {"resumeScan", FIELD(resume_scan), 1, 0, 1, NULL},
    {"stealing", FIELD(stealing), 1, 0, 1, NULL},
    {"directSwitch", FIELD(direct_switch), 1, 0, 1, NULL},
    {"prefetch", FIELD(prefetch), 4, 0, 64, NULL},
    {"numa", FIELD(numa), 1, 0, 1, NULL},
    {"moveTls", FIELD(move_tls), 1, 0, 1, NULL},
    {"delayRelease", FIELD(delay_release), 0, 0, 1, NULL},
    {"maxAge", FIELD(max_age), 32, 1, MANY, NULL},
    {"banCreditUs", FIELD(ban_credit_us), 0, 0, ONE_SECOND_US, NULL},
    {"batchTimeUs", FIELD(batch_time_us), 200, 1, ONE_SECOND_US, NULL},
    {"combinerSliceUs", FIELD(combiner_slice_us), 0, 0, ONE_SECOND_US, NULL},
    {"sliceUs", FIELD(slice_us), 2000, 1, ONE_SECOND_US, NULL},
    {"server", FIELD(server), 0, 0, LS_SERVERS - 1, NULL},
    {"parkAlways", FIELD(park_always), 0, 0, 1, NULL},
    {"localStealing", FIELD(local_stealing), 0, 0, 1, NULL},
    {"backoff", FIELD(backoff), 64, 1, 65536, NULL},
    {"staleUs", FIELD(stale_us), 20, 1, ONE_SECOND_US, NULL},
    {"linger", FIELD(linger), 8, 0, 65536, NULL},
    {"spinNs", FIELD(spin_ns), 3000, 0, MANY, NULL},
    {"inhibit", FIELD(inhibit), 9, 0, 65536, NULL},
    {NULL, 0, 0, 0, 0, NULL},
};

static uint32_t get(const struct ls_settings *settings, const struct setting *setting) {
    return *(const uint32_t *)((const char *)settings + setting->offset);
}

static void put(struct ls_settings *settings, const struct setting *setting, uint32_t value) {
    *(uint32_t *)((char *)settings + setting->offset) = value;
}

static const struct setting *find(const char *name, size_t length) {
    for (const struct setting *setting = SETTINGS; setting->name; setting++)
        if (strlen(setting->name) == length && memcmp(setting->name, name, length) == 0)
            return setting;
    return NULL;
}

/* Not snprintf: a swapped lock is made at its first use, perhaps on a small stack. */
static void append(char *text, size_t size, const char *separator, const char *word) {
    size_t used = strlen(text);
    while (used + 1 < size && (*separator || *word))
        text[used++] = *(*separator ? separator++ : word++);
    text[used] = '\0';
}

static bool parse(const struct setting *setting, const char *text, uint32_t *value) {
    if (setting->words) {
        for (*value = 0; *value <= setting->most; ++*value)
            if (strcmp(setting->words[*value], text) == 0)
                return true;
        return false;
    }
    char *end;
    unsigned long long number = strtoull(text, &end, 10);
    *value = (uint32_t)number;
    return *text >= '0' && *text <= '9' && !*end && number >= setting->least &&
           number <= setting->most;
}

struct ls_settings ls_default_settings(void) {
    struct ls_settings settings = {0};
    for (const struct setting *setting = SETTINGS; setting->name; setting++)
        put(&settings, setting, setting->initial);
    return settings;
}

bool ls_settings_set(struct ls_settings *settings, const char *assignment, char *error,
                     size_t error_size) {
    size_t length = strcspn(assignment, "=");
    const struct setting *setting = find(assignment, length);
    uint32_t value;
    if (setting && assignment[length] && parse(setting, assignment + length + 1, &value)) {
        put(settings, setting, value);
        return true;
    }
    if (error_size == 0)
        return false;

    if (!setting) {
        (void)snprintf(error, error_size, "there is no setting \"%.*s\"; locks have", (int)length,
                       assignment);
        for (setting = SETTINGS; setting->name; setting++)
            append(error, error_size, setting == SETTINGS ? " " : ", ", setting->name);
    } else if (setting->words) {
        (void)snprintf(error, error_size, "%s must be one of", setting->name);
        for (uint32_t word = 0; word <= setting->most; word++)
            append(error, error_size, word == 0 ? " " : ", ", setting->words[word]);
    } else {
        (void)snprintf(error, error_size, "%s must be a whole number from %u to %u", setting->name,
                       setting->least, setting->most);
    }
    return false;
}

bool ls_settings_valid(const struct ls_settings *settings) {
    for (const struct setting *setting = SETTINGS; setting->name; setting++)
        if (get(settings, setting) < setting->least || get(settings, setting) > setting->most)
            return false;
    return true;
}

void ls_settings_describe(const struct ls_settings *settings, const char *names, char *text,
                          size_t size) {
    text[0] = '\0';
    while (names && *names) {
        size_t length = strcspn(names, " ");
        const struct setting *setting = find(names, length);
        names += length + (names[length] == ' ');
        if (!setting)
            continue;
        uint32_t value = get(settings, setting);
        char digits[16] = "", *number = digits + sizeof digits - 1;
        for (uint32_t rest = value; rest > 0 || !*number; rest /= 10)
            *--number = (char)('0' + rest % 10);
        append(text, size, text[0] ? " " : "", setting->name);
        append(text, size, "=", setting->words ? setting->words[value] : number);
    }
}
