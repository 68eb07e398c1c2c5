/* Adds to a list of diagnostics. The public API can only read one. */
#ifndef TIDE_BASE_DIAGNOSTICS_H
#define TIDE_BASE_DIAGNOSTICS_H

#include "base/buffer.h"

#include <tidemill/diagnostics.h>

/* The file's name is copied. If memory runs out, the list ends with an error that says so. */
void tide_diagnostics_add(tide_diagnostics *diagnostics, tide_severity severity, tide_location location,
                          const char *format, ...) TIDE_PRINTF(4, 5);
void tide_diagnostics_vadd(tide_diagnostics *diagnostics, tide_severity severity, tide_location location,
                           const char *format, va_list arguments) TIDE_PRINTF(4, 0);
#define tide_diagnostics_error(diagnostics, ...) \
    tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, __VA_ARGS__)

/* Adds "file:line: ", or as much of it as is known. */
void tide_buffer_add_location(tide_buffer *text, tide_location location);

#endif
