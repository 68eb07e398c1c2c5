/* Explains what is wrong with one entry: its name, its key or its value. */
#ifndef TIDE_CONFIG_EXPLAIN_H
#define TIDE_CONFIG_EXPLAIN_H

#include "config/store.h"

/* Both append the explanation, and return the size of the part of the entry's path that is at fault: what
 * lies below that part needs no report of its own. They return 0 if there is nothing to say. */
size_t tide_explain_unknown_name(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text);

/* For an entry that no declaration covers. */
size_t tide_explain_unknown_key(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text);

/* Appends what is wrong with the entry and what to write, or nothing. */
void tide_explain_wrong_value(const tide_blueprint *blueprint, const tide_entry *entry,
                              const tide_declaration *declaration, tide_buffer *text);

/* Appends "a, b or c", with `quote` around each. */
void tide_add_choices(tide_buffer *text, const char *const *choices, const char *quote);

#endif
