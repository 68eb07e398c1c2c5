/* Explains a key or a name that does not exist, and finds the one that was meant. */
#ifndef TIDE_CONFIG_UNKNOWN_H
#define TIDE_CONFIG_UNKNOWN_H

#include "base/buffer.h"
#include "config/store.h"

/* Each appends the explanation, and returns the size of the part of the entry's path that is at fault: what
 * lies below that part needs no report of its own. They return 0 if there is nothing to say. */
size_t tide_explain_unknown_name(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text);

/* For an entry that no declaration covers. */
size_t tide_explain_unknown_key(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text);

#endif
