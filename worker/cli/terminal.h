/* Terminal input and output: text with control characters escaped, a progress line, and a confirmation. */
#ifndef TIDE_CLI_TERMINAL_H
#define TIDE_CLI_TERMINAL_H

#include "base/buffer.h"

#include <stdio.h>
#include <tidemill/app.h>

/* As fprintf, for at most one line, and escaped by tide_buffer_format_visible. Print every name with it. */
int tide_print_visible(FILE *out, const char *format, ...) TIDE_PRINTF(2, 3);

/* Writes the buffer to standard output in one piece, and empties it. Any thread. */
tide_status tide_print(tide_buffer *text, tide_error *error);

/* A count on standard error, if that is a terminal. One thread at a time. */
typedef struct tide_progress {
    const char *verb; /* "replaying" */
    uint64_t total;   /* 0 if unknown */
    int64_t next_ms;  /* 0 until it has been shown */
} tide_progress;

void tide_progress_show(tide_progress *progress, uint64_t done);
void tide_progress_end(tide_progress *progress);

/* Waits for a line on standard input, or for a signal. True only for "y" and "yes". */
bool tide_confirm(const tide_app *app);

#endif
