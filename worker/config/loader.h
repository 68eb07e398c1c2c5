/* What the readers of the layers share, and how a value with a ${file:...} is read again later. */
#ifndef TIDE_CONFIG_LOADER_H
#define TIDE_CONFIG_LOADER_H

#include "config/interpolate.h"
#include "config/store.h"

typedef struct tide_loader {
    tide_blueprint *blueprint;
    tide_diagnostics *diagnostics;
    tide_interpolation substitutes; /* only its sources are set */
} tide_loader;

/* `text` after substitution, in the blueprint's arena. Adds its secrets and problem to the entry. */
const char *tide_loader_substitute(const tide_loader *loader, tide_entry *entry, const char *text);

/* Makes the entry a text: `text` after substitution. */
void tide_loader_set_text(const tide_loader *loader, tide_entry *entry, const char *text);

/* Puts the values of a UTF-8 document into the blueprint. `name` outlives the blueprint. */
void tide_loader_read_yaml(const tide_loader *loader, tide_bytes text, const char *name, tide_layer layer);

/* For an entry that has a `file_value`; see tide_blueprint_reread. */
char *tide_file_value_reread(const tide_blueprint *blueprint, const tide_entry *entry);

/* Frees what a value, and each one created before it, holds outside the arena. Accepts NULL. */
void tide_file_values_free(tide_file_value *newest);

#endif
