/* Says why threads cannot go on. */
#ifndef EXPLORER_STUCK_H
#define EXPLORER_STUCK_H

/* Faults if some threads each wait for a lock that the next one holds. */
void stuck_check_circles(void);

/* No thread will ever make progress. */
_Noreturn void stuck(void);

#endif
