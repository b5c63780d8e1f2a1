#include "stream.h"
#include <stdio.h>

static uint64_t written;

void stream_write(struct report_head *head, const void *rest, size_t length) {
    head->size = (uint32_t)(sizeof *head + length);
    fwrite(head, sizeof *head, 1, stdout);
    if (length > 0)
        fwrite(rest, length, 1, stdout);
    written += head->size;
}

uint64_t stream_size(void) {
    return written;
}
