/* What the program asks of the kernel and the C library. */
#ifndef EXPLORER_SYSTEM_H
#define EXPLORER_SYSTEM_H

/* Runs the destructors of the current thread's keys. */
void system_end_thread(void);

#endif
