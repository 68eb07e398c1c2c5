/* The configuration of each of an app's consumers, which the boot builds. */
#ifndef TIDE_APP_CONSUMER_CONFIGS_H
#define TIDE_APP_CONSUMER_CONFIGS_H

#include "app/connections.h"
#include "base/buffer.h"

typedef struct tide_consumer_list {
    const tide_consumer_config *items;
    size_t count;
} tide_consumer_list;

extern const size_t tide_consumer_configs_size;
void tide_consumer_configs_build(tide_app *app);

/* In the order in which they were added. */
tide_consumer_list tide_app_consumers(const tide_app *app);

/* The consumer with this name, and the first that reads this source. Both return NULL if there is none. */
const tide_consumer_config *tide_app_find_consumer(const tide_app *app, const char *name);
const tide_consumer_config *tide_app_consumer_of_source(const tide_app *app, const char *source);

/* The index of the connection on which the source is read, or else that of the default connection. */
size_t tide_app_connection_of_source(const tide_app *app, const char *source);

/* The dead-letter destination of each of the consumer's sources; for a pattern, that is a pattern too. */
const char *const *tide_consumer_config_dead_letters(const tide_app *app, const tide_consumer_config *config);

/* Where `consumers.NAME.key` was set, or else where the consumer was added. */
tide_location tide_consumer_config_location(const tide_app *app, const tide_consumer_config *config,
                                            const char *key);

/* Adds a line, without its newline, that says what the consumer reads and how. */
void tide_consumer_config_describe(const tide_consumer_config *config, tide_buffer *text);

/* The warning for an app without consumers; it takes the app's name. */
#define TIDE_NO_CONSUMER_FORMAT \
    "%s has no consumer; link a provider that adds one, or list one under `plugins`"

#endif
