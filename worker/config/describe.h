/* Documents about a blueprint: its values, and the keys that it knows. Each is appended to `out`. */
#ifndef TIDE_CONFIG_DESCRIBE_H
#define TIDE_CONFIG_DESCRIBE_H

#include "base/buffer.h"

#include <tidemill/log.h>

/* Each value in force, defaults included, with its origin: as flat YAML or as JSON. Secrets are masked, and
 * so is whatever `logger` hides. */
void tide_blueprint_write_values(const tide_blueprint *blueprint, tide_logger *logger, bool as_json,
                                 tide_buffer *out);

/* A JSON Schema for editors. */
void tide_blueprint_write_schema(const tide_blueprint *blueprint, tide_buffer *out);

/* A reference page in Markdown. */
void tide_blueprint_write_reference(const tide_blueprint *blueprint, tide_buffer *out);

/* A configuration file with every key at its default, explained and commented out. */
void tide_blueprint_write_template(const tide_blueprint *blueprint, tide_buffer *out);

#endif
