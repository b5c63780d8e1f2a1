#include "sites.h"
#include "syscall.h"
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>

struct ls_table ls_return_addresses;
_Atomic uint64_t ls_code_salt;
static struct ls_table modules;

struct module {
    uintptr_t inside;
    uintptr_t bias;
    const char *path; /* Empty for the executable. */
};

#ifdef DLFO_STRUCT_HAS_EH_DBASE
static bool find_module(struct module *module) {
    struct dl_find_object found;
    if (_dl_find_object((void *)module->inside, &found) != 0)
        return false;
    module->bias = found.dlfo_link_map->l_addr;
    module->path = found.dlfo_link_map->l_name;
    return true;
}
#else
static int visit_module(struct dl_phdr_info *info, size_t size, void *argument) {
    (void)size;
    struct module *module = argument;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD &&
            module->inside - info->dlpi_addr - segment->p_vaddr < segment->p_memsz) {
            module->bias = info->dlpi_addr;
            module->path = info->dlpi_name;
            return 1;
        }
    }
    return 0;
}

static bool find_module(struct module *module) {
    return dl_iterate_phdr(visit_module, module) != 0;
}
#endif

static uint32_t define_module(struct ls_writer *writer, const char *path) {
    char buffer[1024] = "";
    if (!*path) {
        ls_syscall6(SYS_readlinkat, AT_FDCWD, (long)"/proc/self/exe", (long)buffer,
                    sizeof buffer - 1, 0, 0);
        path = buffer;
    } else if (*path != '/' && ls_syscall(SYS_getcwd, (long)buffer, sizeof buffer - 1, 0) > 0) {
        buffer[strlen(buffer)] = '/';
        path = strncat(buffer, path, sizeof buffer - 1 - strlen(buffer));
    }
    if (ls_process.session->hide_paths && strrchr(path, '/'))
        path = strrchr(path, '/') + 1;
    uint32_t id = ++ls_process.session->modules;
    ls_define(writer, &(struct ls_definition){LS_DEF_MODULE, 1, (uint64_t[]){id}, {path}});
    return id;
}

/* Writes the module, or 0 outside any, and the address as that module's file has it. */
static void locate(struct ls_writer *writer, uintptr_t address, uint64_t place[2]) {
    struct module module = {.inside = address};
    _Atomic uint32_t *id = NULL;
    if (find_module(&module))
        id = ls_table_value(&modules, ls_code_key(module.bias | 1), true);
    if (id && !*id && !writer->busy)
        *id = define_module(writer, module.path);
    place[0] = id ? *id : 0;
    place[1] = place[0] ? address - module.bias : address;
}

uint32_t ls_define_site(struct ls_writer *writer, const uintptr_t *frames, size_t count,
                        bool sampled) {
    uint32_t id = ++ls_process.session->sites;
    uint64_t numbers[2 + 2 * LS_MAX_FRAMES] = {id, sampled};
    _Static_assert(2 + 2 * LS_MAX_FRAMES <= LS_DEFINITION_NUMBERS, "a stack fits a definition");
    /* One byte before a return address lies in the call, and so in the right line. */
    for (size_t i = 0; i < count; i++)
        locate(writer, frames[i] - 1, &numbers[2 + 2 * i]);
    ls_define(writer, &(struct ls_definition){LS_DEF_SITE, 2 + 2 * count, numbers, {NULL}});
    return id;
}

uint32_t ls_define_lock(struct ls_writer *writer, const void *address, const char *kind,
                        const char *name, const char *settings, uint32_t site) {
    uint32_t id = ++ls_process.session->locks;
    uint64_t numbers[4] = {id, site == LS_NONE ? 0 : site};
    locate(writer, (uintptr_t)address, &numbers[2]);
    ls_define(writer,
              &(struct ls_definition){LS_DEF_LOCK, 4, numbers, {kind, name ? name : "", settings}});
    return id;
}
