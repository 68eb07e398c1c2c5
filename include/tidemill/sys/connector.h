/* A connector joins Tidemill to one kind of broker. Lanes, retries and dead letters are built above it. */
#ifndef TIDEMILL_SYS_CONNECTOR_H
#define TIDEMILL_SYS_CONNECTOR_H

#include <tidemill/sys/sink.h>
#include <tidemill/sys/source.h>

TIDE_BEGIN_DECLS

typedef struct tide_option tide_option;

/* It and all that it points to outlive the connection. The host makes it, so it may grow at the end. */
typedef struct tide_connection_options {
    const char *name; /* its settings are under `connectors.NAME` */
    const char *url;
    const tide_blueprint *blueprint;
    tide_logger *logger;
    tide_app *app; /* for services that a connector lets users supply; NULL without an app */
    const char *app_name;
    const char *worker_id; /* the same after a restart, and different for every other worker */
    /* For a broker that ends with the process: takes what is published where no group reads, from the
     * sink's thread. May be NULL. */
    void (*unread)(const tide_message *message, void *data);
    void *unread_data;
    bool worker_crashed; /* the last process with this `worker_id` ended without leaving its groups */
} tide_connection_options;

typedef void tide_lag_visitor(const char *source, int32_t partition, int64_t lag, void *data);

/* A set of names that expire, which all workers share: the memory of deduplication. A store is used by one
 * thread at a time, and its calls wait for the broker, for a few seconds at most. */
typedef struct tide_store_ops {
    tide_status (*open)(void *connection, void **store, tide_error *error);
    tide_status (*contains)(void *store, tide_bytes name, bool *found, tide_error *error);
    tide_status (*insert)(void *store, const tide_bytes *names, size_t count, int64_t lifetime_ms,
                          tide_error *error);
    void (*close)(void *store);

    void (*reserved[4])(void); /* leave it zero; any later slot needs tide_connector's `store_size` */
} tide_store_ops;

typedef enum tide_name_kind {
    TIDE_NAME_SOURCE = 0, /* a name or a pattern */
    TIDE_NAME_GROUP,
    TIDE_NAME_DESTINATION,
} tide_name_kind;

/* Gives the destination of a source's dead letters, valid until the next call; NULL when memory runs out. */
typedef const char *tide_dead_letter_resolver(const char *source, void *data);

/* Static: it outlives every app that it is added to. */
typedef struct tide_connector {
    size_t struct_size;
    const char *name;           /* "redis" */
    const char *const *schemes; /* the URL schemes that it takes, ended by NULL */
    /* Its own configuration keys, under `connectors.*` and `consumers.*`. */
    const tide_option *options;
    size_t option_count;

    /* Checks the URL and the settings, and touches no network: `check` calls it too. TIDE_INVALID names the
     * mistake. Any number of sources, sinks and stores may then be opened on the connection, from any
     * threads at once; all are closed before it is destroyed. */
    tide_status (*create)(const tide_connection_options *options, void **connection, tide_error *error);
    void (*destroy)(void *connection);

    const tide_source_ops *source;
    const tide_sink_ops *sink;
    const tide_store_ops *store; /* may be NULL */

    /* These two wait for the broker, up to `timeout_ms`, and change nothing on it. Either may be NULL.
     * `probe` names what is unreachable, denied or missing; with NULL options it tries only to log in. */
    tide_status (*probe)(void *connection, const tide_source_options *options, int timeout_ms,
                         tide_error *error);
    tide_status (*measure_lag)(void *connection, const tide_source_options *options, int timeout_ms,
                               tide_lag_visitor *visit, void *data, tide_error *error);

    /* TIDE_INVALID, with the name and the rule, if the broker does not allow the name. The app asks at its
     * boot, for the names that it was given and those that it derives. Touches no network. May be NULL. */
    tide_status (*check_name)(tide_name_kind kind, const char *name, tide_error *error);

    /* As `probe`, for the destinations of the sources' dead letters. It fails if one would refuse or drop
     * ordinary dead letters, and logs a warning for a lesser risk. The timeout is for each. May be NULL. */
    tide_status (*probe_dead_letters)(void *connection, const tide_source_options *options, int timeout_ms,
                                      tide_dead_letter_resolver *resolve, void *data, tide_error *error);

    /* The sizeof each table, which lets it grow at its end. 0 means that it ends with `reserved`. */
    size_t source_size;
    size_t sink_size;
    size_t store_size;
} tide_connector;

/* Makes its schemes usable in URLs. Call while the app registers or boots, on that thread. */
TIDE_API void tide_add_connector(tide_app *app, const tide_connector *connector);

/* The built-in connector that takes a URL's scheme, or NULL. Static; any thread. Its `struct_size` is that of
 * version 1.0, so that a program of that version can copy it; set the size in a copy to keep the later slots.
 */
TIDE_API const tide_connector *tide_connector_builtin(const char *url);

/* TIDE_INVALID if the source is a pattern that does not compile. Any thread. */
TIDE_API tide_status tide_source_check(const char *source, tide_error *error);

/* Whether a source with these options reads the topic or stream `name`. A pattern skips what is `excluded`,
 * and every name with a reserved suffix that it does not ask for. Any thread. */
TIDE_API bool tide_source_reads(const tide_source_options *options, const char *name);

/* The endings of the names that Tidemill derives for any group's own use, such as ".dlq"; NULL after the
 * last. Each is a dot and a word. Static; any thread. */
TIDE_API const char *tide_reserved_suffix(size_t index);

/* Whether a source, a name or a pattern, spells out that reserved suffix at its end. Any thread. */
TIDE_API bool tide_source_asks_for(const char *source, const char *suffix);

TIDE_END_DECLS

#endif
