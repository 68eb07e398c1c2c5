/* The flags that the commands which talk to a broker share, and functions that parse their values. */
#ifndef TIDE_CLI_FLAGS_H
#define TIDE_CLI_FLAGS_H

#include "cli/commands.h"

/* clang-format off */
#define TIDE_FLAG_CONNECTOR {"connector", "NAME", "use this connector (default: that of a consumer that reads it)"}
#define TIDE_FLAG_JSON {"json", NULL, "print a line of JSON for each row"}
#define TIDE_FLAG_TIMEOUT {"timeout", "DURATION", "give up on a broker that is silent for this long (default: 30s)"}
/* clang-format on */

/* Each fails with TIDE_INVALID, and gives a default for an absent flag. */
tide_status tide_flag_timeout(const tide_arguments *arguments, int64_t *timeout_ms, tide_error *error);
tide_status tide_flag_limit(const tide_arguments *arguments, uint64_t *limit, tide_error *error);
tide_status tide_flag_connection(const tide_app *app, const tide_arguments *arguments,
                                 const char *destination, size_t *connection_index, tide_error *error);

/* A date, an RFC 3339 time, or a duration that counts back from now. An absent flag changes nothing. */
tide_status tide_flag_time(const tide_arguments *arguments, const char *name, int64_t *time_ms,
                           tide_error *error);

/* Finds a consumer named on the command line. If it returns NULL, `error` lists those that exist. */
const tide_consumer_config *tide_argument_consumer(const tide_app *app, const char *name, tide_error *error);

/* Warns of memory://, because a user could take its empty answer for that of a real broker. */
void tide_warn_if_in_process(const tide_app *app, size_t connection_index);

#endif
