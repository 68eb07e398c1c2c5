/* What counts as a secret, and how a value is shown without it. */
#ifndef TIDE_CONFIG_SECRETS_H
#define TIDE_CONFIG_SECRETS_H

#include "base/buffer.h"
#include "config/store.h"

#define TIDE_MASK "***"

/* Appends the entry's text, or one of its items, with a mask for each secret in it. */
void tide_entry_show(const tide_blueprint *blueprint, const tide_entry *entry, const char *text,
                     tide_buffer *out);

/* Passes the entry's secrets to tide_logger_hide_for. False when memory runs out. */
bool tide_entry_hide_secrets(const tide_blueprint *blueprint, const tide_entry *entry, tide_logger *logger,
                             const void *owner);

#endif
