/* Formats one log line, as JSON or as text. */
#ifndef TIDE_BASE_LOG_LINE_H
#define TIDE_BASE_LOG_LINE_H

#include "base/buffer.h"

#include <tidemill/log.h>

/* Whatever bytes they are given, the line stays one line of UTF-8 that no terminal takes for a command. */
void tide_log_line_begin(tide_buffer *line, tide_log_format format, int64_t wall_ms, tide_log_level level,
                         tide_bytes message);
void tide_log_line_add(tide_buffer *line, tide_log_format format, const char *name, tide_bytes value);
void tide_log_line_add_count(tide_buffer *line, tide_log_format format, const char *name, uint64_t count);
void tide_log_line_end(tide_buffer *line, tide_log_format format);

#endif
