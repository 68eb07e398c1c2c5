/* The inside of an app, for its own parts and for the built-in commands.
 * Unless noted, all of it belongs to the app's thread until the boot ends, and is read-only from then on. */
#ifndef TIDE_APP_APP_H
#define TIDE_APP_APP_H

#include "base/array.h"
#include "base/buffer.h"
#include "scheduler/scheduler.h"

#include <tidemill/tidemill.h>

typedef enum tide_boot_phase {
    TIDE_BOOT_PHASE_CREATED = 0,
    TIDE_BOOT_PHASE_CONSTRUCTING,
    TIDE_BOOT_PHASE_REGISTERING,
    TIDE_BOOT_PHASE_BOOTING,
    TIDE_BOOT_PHASE_FROZEN,
} tide_boot_phase;

/* A provider as one app has it. */
typedef struct tide_loaded_provider {
    tide_provider description;
    bool placed; /* in the boot order */
    bool loaded; /* switched on, and constructed */
    void *state;
    void **needs;
    size_t need_count;
} tide_loaded_provider;

typedef struct tide_owned_hooks {
    tide_hooks hooks;
    const char *provider; /* NULL for none */
} tide_owned_hooks;

struct tide_app {
    tide_app_options options; /* its strings and lists were only borrowed: do not read them */
    tide_arena arena;         /* for what lives as long as the app */
    const char *name;
    const char *environment;
    tide_blueprint *blueprint;
    tide_logger *logger;
    tide_emitter *emitter;
    tide_clock clock;
    tide_container *container;
    tide_serializers *serializers;

    /* The boot. */
    tide_boot_phase phase;
    tide_loaded_provider *provider; /* whose code runs, if any */
    tide_diagnostics *diagnostics;
    bool out_of_memory;
    tide_status boot_status; /* TIDE_NOT_YET while it lasts */
    tide_buffer problems;

    /* What was registered. A middleware without `run` stands for a removal. */
    TIDE_ARRAY(tide_loaded_provider *) providers;  /* as added */
    TIDE_ARRAY(tide_loaded_provider *) boot_order; /* those that have registered */
    TIDE_ARRAY(const tide_file_declaration *)
    file_registrations; /* declared at file scope, outside any provider */
    TIDE_ARRAY(tide_consumer_options) consumers;
    TIDE_ARRAY(tide_route_options) routes;
    TIDE_ARRAY(tide_middleware_options) middleware;
    TIDE_ARRAY(tide_error_handler_options) error_handlers;
    TIDE_ARRAY(tide_owned_hooks) hooks;
    TIDE_ARRAY(const tide_connector *) connectors;
    TIDE_ARRAY(tide_command) commands;

    /* What the boot made of it. The first connection is "default"; the configs are in the order of
     * `consumers`. */
    tide_named_connection *connections;
    const char **connection_names;
    size_t connection_count;
    tide_consumer_config *configs;
    size_t config_count;

    /* Set these before the boot: see tide_connection_options, and tide_publish_with for the test kit's. */
    void (*unread)(const tide_message *message, void *data);
    void *unread_data;
    tide_status (*intercept)(const tide_outgoing *outgoing, void *data, tide_error *error);
    void *intercept_data;

    /* The run. Any thread may read what is atomic. */
    tide_journal *_Atomic journal;
    _Atomic int64_t shutdown_timeout_ms;
    _Atomic tide_state state;
    const char *_Atomic hook_owner; /* the provider whose on_start runs */
    atomic_bool has_late_error;
    atomic_bool stopping;
    atomic_bool closed; /* nothing more can be published */
    int wake_fd;
    pthread_rwlock_t scheduler_lock; /* other threads hold it while they use the scheduler */
    tide_scheduler *scheduler;
    bool has_run;
    bool drain_timed_out; /* the drain ran out of time */
};

/* One run of an app. For other work than `run` does, copy a config and its pipeline, and change the copies.
 */
typedef struct tide_run_request {
    const tide_consumer_config *configs; /* may be none */
    size_t config_count;
    bool until_idle;
    /* After on_start and before the consumers start; it may publish through `app->scheduler`, and should
     * return soon after `app->stopping` is set. May be NULL. */
    tide_status (*prepare)(tide_app *app, void *data, tide_error *error);
    void *data;
} tide_run_request;

/* As tide_app_run, on an app that has booted. A dry run builds no eager service and calls no app hook. */
tide_status tide_app_run_request(tide_app *app, const tide_run_request *request, tide_error *error);

/* Ends all that runs users' code: connections, singletons and providers. tide_app_destroy includes it. */
void tide_app_close(tide_app *app);

/* What the provider "tracing" has set up, once it has registered. Any thread. */
tide_tracing tide_app_tracing(const tide_app *app);

/* NULL if there is no such consumer. */
const tide_consumer_config *tide_app_find_consumer(const tide_app *app, const char *consumer);

/* An index into `connections`; NULL names the default one. */
tide_status tide_app_find_connection(const tide_app *app, const char *name, size_t *connection_index,
                                     tide_error *error);

/* The first consumer that reads the source, or NULL; and its connection, or else the default one. */
const tide_consumer_config *tide_app_consumer_of_source(const tide_app *app, const char *source);
size_t tide_app_connection_of_source(const tide_app *app, const char *source);

/* Adds a line, without its newline, that says what the consumer reads and how. */
void tide_consumer_config_describe(const tide_consumer_config *config, tide_buffer *text);

/* The warning for an app without configs; it takes the app's name. */
#define TIDE_NO_CONSUMER_FORMAT \
    "%s has no consumer; link a provider that adds one, or list one under `plugins`"

/* Calls one of the app's hooks: tide_app_fire(app, TIDE_APP_HOOK(on_start)). */
#define TIDE_APP_HOOK(name) offsetof(tide_hooks, name)
void tide_app_fire(tide_app *app, size_t hook);

/* Calls on_start, which is the last chance to fail for a mistake that showed after the boot. */
tide_status tide_app_fire_start(tide_app *app, tide_error *error);

/* TIDE_CANCELLED if the app was stopped meanwhile; never TIDE_INVALID. */
tide_status tide_app_build_eager(tide_app *app, tide_error *error);

#endif
