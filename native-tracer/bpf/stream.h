/* Writes reports to the standard output. */
#ifndef LOCKSCOPE_BPF_STREAM_H
#define LOCKSCOPE_BPF_STREAM_H

#include "report.h"
#include <stddef.h>
#include <stdint.h>

/* Sets the head's size. */
void stream_write(struct report_head *head, const void *rest, size_t length);

uint64_t stream_size(void);

#endif
