/* Internal ways to fill a tide_error. */
#ifndef TIDE_BASE_ERROR_H
#define TIDE_BASE_ERROR_H

#include <stdarg.h>
#include <tidemill/sys/support.h>

void tide_error_vset(tide_error *error, const char *kind, const char *format, va_list arguments)
    TIDE_PRINTF(3, 0);

/* Fails with "<action>: <what errno `number` means>". */
tide_status tide_error_from_errno(tide_error *error, int number, const char *action);

/* Refuses an error selector that is written as a pattern, because it would match no error. */
tide_status tide_error_check_selector(const char *kind, tide_error *error);

#endif
