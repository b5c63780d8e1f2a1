/* All that a lock's own file needs. docs/own-locks.md is the manual.
 *
 * The file defines a struct that begins with a `struct ls_lock`, the operations on it, and one
 * `const struct ls_algorithm`. Its path then goes wherever a lock's name does.
 */
#ifndef LOCKSCOPE_ALGORITHM_H
#define LOCKSCOPE_ALGORITHM_H

#include "../../locks/support/base.h"    /* struct ls_lock, LS_OWN_LINE, ls_fatal */
#include "../../locks/support/job.h"     /* Sections that are handed over as function pointers. */
#include "../../locks/support/thread.h"  /* ls_self, queue nodes, sockets, memory */
#include "../../locks/support/tickets.h" /* A ticket lock as a part of a larger one. */
#include "../../locks/support/tracing.h" /* ls_actor, TRACE and its kin */
#include "../../locks/support/users.h"   /* What a lock keeps for each thread; bans. */
#include "../../locks/support/waiting.h" /* ls_spin, parking, futexes, the clock */
#include "../../locks/support/word.h"    /* A test-and-set word. */

#endif
