/* Parses a command line against tables of flags. */
#ifndef TIDE_CLI_ARGUMENTS_H
#define TIDE_CLI_ARGUMENTS_H

#include "base/array.h"

#include <tidemill/command.h>

/* Zeroed, it is empty and ready. It borrows the words. */
struct tide_arguments {
    TIDE_ARRAY(tide_flag) flags;    /* each with the value that was given */
    TIDE_ARRAY(const char *) words; /* those that are no known flag; after `finish`, the operands */
};

#define tide_usage_error(error, ...) tide_error_set(error, TIDE_INVALID, "usage", __VA_ARGS__)

/* The flags that every command takes. */
extern const tide_flag tide_common_flags[];

tide_status tide_arguments_init(tide_arguments *arguments, int argc, char **argv, tide_error *error);
void tide_arguments_free(tide_arguments *arguments);

/* Removes these flags from the words, written as `--name value` or `--name=value`, up to a `--`. */
tide_status tide_arguments_take_flags(tide_arguments *arguments, const tide_flag *flags, tide_error *error);

/* If the words start with the command's name, removes it and returns true. */
bool tide_arguments_take_name(tide_arguments *arguments, const char *name);

/* Takes the command's flags, and checks that what is left are its operands. */
tide_status tide_arguments_finish(tide_arguments *arguments, const tide_command *command, tide_error *error);

#endif
