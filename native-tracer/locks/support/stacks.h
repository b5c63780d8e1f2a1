/* What it takes to run one thread's code on another: its stack and its thread-local storage. */
#ifndef LOCKSCOPE_SUPPORT_STACKS_H
#define LOCKSCOPE_SUPPORT_STACKS_H

#include "thread.h"

/* Saves the caller's context in *save and resumes the one saved as `resume`. It returns when some
 * thread, not always the same one, resumes *save. */
void ls_switch_stack(void **save, void *resume);

/* Saves it likewise, and calls function(argument) on the stack below `top`, never to return. */
void ls_start_on_stack(void **save, void *top, void (*function)(void *), void *argument);

/* Readies the calling thread, which must be running its own code, to lend and borrow. */
void ls_prepare_to_switch(struct ls_thread *self, struct ls_actor me);

/* Makes the executing thread, `runner`, pass for `owner`: wholly if `move_tls`, else only in the
 * eyes of this library and the tracer. */
void ls_adopt(struct ls_thread *runner, struct ls_actor me, struct ls_thread *owner, bool move_tls);

/* Takes `runner` off borrowed thread-local storage, which goes away with its owner. */
void ls_return_tls(struct ls_thread *runner);

/* Keeps handlers off thread-local storage that is lent out. Faults are still delivered. */
uint64_t ls_block_signals(void);
void ls_restore_signals(uint64_t mask);

#endif
