/* The linker sends the program's calls of NAME to __wrap_NAME, and ours of __real_NAME to NAME.
 * extension/build/simulator-targets.ts finds the names in these sources. */
#ifndef SIMULATOR_REAL_H
#define SIMULATOR_REAL_H

#include <stddef.h>

int __real_main(int argc, char **argv);
void __real_ls_switch_stack(void **save, void *resume);
void __real_ls_start_on_stack(void **save, void *top, void (*function)(void *), void *argument);
void *__real_ls_map(size_t size);
void *__real_ls_allocate_lines(size_t size);

#define IN_PLACE_OF(name) __wrap_##name

#endif
