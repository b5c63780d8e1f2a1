/* The program's loads and stores. */
#ifndef EXPLORER_ACCESSES_H
#define EXPLORER_ACCESSES_H

/* Lets the other threads see a store that the current one has held back. */
void accesses_flush(void);

#endif
