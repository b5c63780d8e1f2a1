/* Keeps the recording going as code comes and goes: through an exec with an environment of the
 * program's own making, and through dlclose. dlopen needs no stand-in, and must have none: it
 * searches for libraries relative to its caller. */
#include "../runtime/sites.h"
#include "../swap/swap.h"
#include <limits.h>
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define PRELOAD "LD_PRELOAD="
#define SESSION LS_SESSION_VARIABLE "="

static char session_variable[64];
static char library[PATH_MAX];

__attribute__((constructor)) static void remember_variables(void) {
    ls_need_real();
    Dl_info info;
    const char *session = getenv(LS_SESSION_VARIABLE);
    /* Attached now, before the program can change its environment or its user. */
    if (!ls_attach() || !session || !dladdr(library, &info))
        return;
    snprintf(session_variable, sizeof session_variable, SESSION "%s", session);
    snprintf(library, sizeof library, "%s", info.dli_fname);
}

struct start {
    enum { EXEC, EXEC_SEARCHING, EXEC_FD, SPAWN, SPAWN_SEARCHING } how;
    const char *path;
    char *const *arguments;
    int fd;
    pid_t *pid;
    const posix_spawn_file_actions_t *actions;
    const posix_spawnattr_t *attributes;
};

static int call_real(const struct start *start, char *const *environment) {
    switch (start->how) {
    case EXEC:
        return real.execve(start->path, start->arguments, environment);
    case EXEC_SEARCHING:
        return real.execvpe(start->path, start->arguments, environment);
    case EXEC_FD:
        return real.fexecve(start->fd, start->arguments, environment);
    default:
        return (start->how == SPAWN ? real.posix_spawn : real.posix_spawnp)(
            start->pid, start->path, start->actions, start->attributes, start->arguments,
            environment);
    }
}

static int start_real(const struct start *start, char *const *environment) {
    if (!LS_SWAPPING)
        return call_real(start, environment);
    struct own_signals in_force = ls_exchange_signals(ls_own_signals());
    int result = call_real(start, environment);
    ls_exchange_signals(in_force);
    return result;
}

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* It may run after vfork, so all its memory is on the stack. */
static int start_recorded(const struct start *start, char *const *environment) {
    ls_need_real();
    const char *preload = "";
    bool has_session = false;
    size_t count = 0;
    for (; environment && environment[count]; count++) {
        has_session |= starts_with(environment[count], SESSION);
        if (starts_with(environment[count], PRELOAD))
            preload = environment[count] + strlen(PRELOAD);
    }
    bool has_library = strstr(preload, "liblockscope");
    if (!*library || ls_process.session->closed || (has_session && has_library))
        return start_real(start, environment);

    char preload_variable[sizeof PRELOAD + strlen(library) + 1 + strlen(preload)];
    char *end = stpcpy(preload_variable, PRELOAD);
    if (!has_library)
        end = stpcpy(stpcpy(end, library), *preload ? ":" : "");
    stpcpy(end, preload);

    char *mended[count + 3];
    char **next = mended;
    for (size_t i = 0; i < count; i++)
        if (!starts_with(environment[i], PRELOAD))
            *next++ = environment[i];
    *next++ = preload_variable;
    if (!has_session)
        *next++ = session_variable;
    *next = NULL;
    return start_real(start, mended);
}

LS_EXPORT int execve(const char *path, char *const arguments[], char *const environment[]) {
    return start_recorded(&(struct start){EXEC, path, .arguments = arguments}, environment);
}

LS_EXPORT int execv(const char *path, char *const arguments[]) {
    return start_recorded(&(struct start){EXEC, path, .arguments = arguments}, environ);
}

LS_EXPORT int execvpe(const char *file, char *const arguments[], char *const environment[]) {
    return start_recorded(&(struct start){EXEC_SEARCHING, file, .arguments = arguments},
                          environment);
}

LS_EXPORT int execvp(const char *file, char *const arguments[]) {
    return start_recorded(&(struct start){EXEC_SEARCHING, file, .arguments = arguments}, environ);
}

LS_EXPORT int fexecve(int fd, char *const arguments[], char *const environment[]) {
    return start_recorded(&(struct start){EXEC_FD, .fd = fd, .arguments = arguments}, environment);
}

static int start_listed(struct start start, const char *first, va_list rest,
                        bool lists_environment) {
    va_list counting;
    va_copy(counting, rest);
    size_t count = 1;
    while (va_arg(counting, char *))
        count++;
    va_end(counting);

    char *arguments[count + 1];
    arguments[0] = (char *)first;
    for (size_t i = 1; i <= count; i++)
        arguments[i] = va_arg(rest, char *);
    start.arguments = arguments;
    return start_recorded(&start, lists_environment ? va_arg(rest, char *const *) : environ);
}

#define LISTED_EXEC(name, method, lists_environment)                                               \
    LS_EXPORT int name(const char *path, const char *first, ...) {                                 \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int result = start_listed((struct start){.how = (method), .path = path}, first, rest,      \
                                  lists_environment);                                              \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

LISTED_EXEC(execl, EXEC, false)
LISTED_EXEC(execle, EXEC, true)
LISTED_EXEC(execlp, EXEC_SEARCHING, false)

#define SPAWN_STAND_IN(name, method)                                                               \
    LS_EXPORT int ls_##name(                                                                       \
        pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,                   \
        const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) { \
        struct start start = {method, path, arguments, -1, pid, actions, attributes};              \
        return start_recorded(&start, environment);                                                \
    }                                                                                              \
    LS_EXPORT_VERSION(ls_##name, name, "@@GLIBC_2.15")

SPAWN_STAND_IN(posix_spawn, SPAWN);
SPAWN_STAND_IN(posix_spawnp, SPAWN_SEARCHING);

static int read_unloads(struct dl_phdr_info *info, size_t size, void *unloads) {
    (void)size;
    *(unsigned long long *)unloads = info->dlpi_subs;
    return 1;
}

LS_EXPORT int dlclose(void *handle) {
    ls_need_real();
    int result = real.dlclose(handle);
    unsigned long long unloads = 0;
    dl_iterate_phdr(read_unloads, &unloads);
    /* No address has these bits, so a key stays unique and is never 0. */
    ls_code_salt = (uint64_t)unloads << 48;
    return result;
}
