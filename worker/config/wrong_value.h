/* Validates one value against its option. */
#ifndef TIDE_CONFIG_WRONG_VALUE_H
#define TIDE_CONFIG_WRONG_VALUE_H

#include "base/buffer.h"
#include "config/store.h"

/* Appends what is wrong with the entry and what to write, or nothing. */
void tide_explain_wrong_value(const tide_blueprint *blueprint, const tide_entry *entry,
                              const tide_declaration *declaration, tide_buffer *text);

/* Appends "a, b or c", with `quote` around each. */
void tide_add_choices(tide_buffer *text, const char *const *choices, const char *quote);

#endif
