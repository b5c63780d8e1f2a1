/* Gives ids to places in the program and to locks, and defines each for the recorder on first use.
 * An address is sent as a module and an offset, which still hold when the process is gone. */
#ifndef LOCKSCOPE_SITES_H
#define LOCKSCOPE_SITES_H

#include "table.h"

#pragma GCC visibility push(hidden)

/* Each frame costs an acquisition a few loads, which one that has to wait can afford. */
enum { LS_UNCONTENDED_FRAMES = 12, LS_MAX_FRAMES = 24 };

extern struct ls_table ls_return_addresses;

/* Part of every key that is made of code addresses. It changes when a library is unloaded, since
 * other code may take its place. */
extern _Atomic uint64_t ls_code_salt;

/* `frames` are return addresses, innermost first. */
uint32_t ls_define_site(struct ls_writer *writer, const uintptr_t *frames, size_t count,
                        bool sampled);

uint32_t ls_define_lock(struct ls_writer *writer, const void *address, const char *kind,
                        const char *name, const char *settings, uint32_t site);

LS_INLINE uint64_t ls_code_key(uintptr_t address) {
    return address ^ atomic_load_explicit(&ls_code_salt, memory_order_relaxed);
}

/* The site that consists of one return address. */
LS_INLINE uint32_t ls_site_at(struct ls_writer *writer, uintptr_t address) {
    _Atomic uint32_t *known =
        address ? ls_table_value(&ls_return_addresses, ls_code_key(address), true) : NULL;
    if (!known)
        return LS_NONE;
    uint32_t site = atomic_load_explicit(known, memory_order_relaxed);
    if (LS_LIKELY(site))
        return site;
    site = ls_define_site(writer, (uintptr_t[]){address}, 1, false);
    atomic_store_explicit(known, site, memory_order_relaxed);
    return site;
}

/* Defines the point on its first use. */
uint16_t ls_point_id(struct ls_writer *writer, struct ls_point *point);

#pragma GCC visibility pop
#endif
