/* Reads the ${file:...} parts of a value again, for credentials that are rotated under a running worker. */
#ifndef TIDE_CONFIG_REREAD_H
#define TIDE_CONFIG_REREAD_H

#include "config/interpolate.h"
#include "config/store.h"

/* Keeps what is needed to repeat `done`, the substitution of `written`. NULL if it has no file part. */
tide_file_value *tide_file_value_create(tide_blueprint *blueprint, const char *written,
                                        const tide_interpolation *done);

/* For an entry that has a `file_value`; see tide_blueprint_reread. */
char *tide_file_value_reread(const tide_blueprint *blueprint, const tide_entry *entry);

/* Frees what a value, and each one created before it, holds outside the arena. Accepts NULL. */
void tide_file_values_free(tide_file_value *newest);

#endif
