/* A blueprint's life in an app: create, load, let providers declare and set, validate, freeze.
 * All on the app's thread. Errors go to `diagnostics`, and no call stops at the first. */
#ifndef TIDE_CONFIG_LIFECYCLE_H
#define TIDE_CONFIG_LIFECYCLE_H

#include "base/buffer.h"

#include <tidemill/blueprint.h>
#include <tidemill/diagnostics.h>
#include <tidemill/sys/connector.h>

/* Where values come from. All of it is copied; zeroed, it is what a worker without flags reads. */
typedef struct tide_blueprint_sources {
    const char *file;        /* --config; default: ./tidemill.yaml, if it exists */
    const char *yaml;        /* a document to read in place of any file; "" for none at all */
    const char *environment; /* --env; default: TIDEMILL_ENV */
    const char *broker;      /* --broker */
    const char *const *sets; /* each --set, as "path=value" */
    size_t set_count;
    const char *const *variables; /* "NAME=value", ended by NULL; default: the process's environment */
    /* Lets the app, which knows the brokers, improve the message for a malformed `connectors.NAME.url`. It
     * adds "write URL" and returns true, or adds nothing. */
    bool (*advise_on_url)(const char *text, tide_buffer *advice);
} tide_blueprint_sources;

/* Reads the file, its overlay, the variables and the flags. Reports only what cannot be read at all: keys and
 * values are checked by `validate`. */
void tide_blueprint_load(tide_blueprint *blueprint, const tide_blueprint_sources *sources,
                         tide_diagnostics *diagnostics);

/* The environment's name, or NULL if none was chosen. */
const char *tide_blueprint_environment(const tide_blueprint *blueprint);

/* Declares a connector's keys as its own: where the URL has none of its schemes they are ignored, with a
 * notice. Call it for every connector, used or not. */
tide_status tide_blueprint_declare_connector(tide_blueprint *blueprint, const tide_connector *connector);

/* Says that a name exists in a section, such as ("consumers", "orders"); both are copied. From then on any
 * other name there is an error, reported with the nearest one. A NULL name only closes the section. */
tide_status tide_blueprint_declare_name(tide_blueprint *blueprint, const char *section, const char *name);

/* Skips validation of the keys below `section`, for a provider that is disabled. */
tide_status tide_blueprint_ignore(tide_blueprint *blueprint, const char *section);

/* Once everything is declared: reports unknown keys and names, wrong values, unset variables, a consumer
 * whose `connector` does not exist, and the notices for settings of another kind of broker. */
void tide_blueprint_validate(tide_blueprint *blueprint, tide_diagnostics *diagnostics);

void tide_blueprint_freeze(tide_blueprint *blueprint);

/* Passes each secret to tide_logger_hide: secret options, passwords in URLs, keys that look secret and what
 * ${file:} read. Call it after `load`, and again once everything is declared. The logger is kept, and gets
 * the secrets that tide_blueprint_reread finds. */
tide_status tide_blueprint_hide_secrets(const tide_blueprint *blueprint, tide_logger *logger);

#endif
