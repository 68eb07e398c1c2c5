/* The services that every part of an app uses. The parts' state belongs to the app's thread until the boot
 * ends and is read-only from then on, unless a header says otherwise. */
#ifndef TIDE_APP_ESSENTIALS_H
#define TIDE_APP_ESSENTIALS_H

#include "base/arena.h"
#include "base/array.h"
#include "base/clock.h"
#include "serializers/codec.h"

#include <tidemill/tidemill.h>

/* What <tidemill/app.h> has no accessor for. */
typedef struct tide_essentials {
    tide_app_options options; /* its strings and lists were only borrowed: do not read them */
    tide_arena *arena;        /* for what lives as long as the app */
    tide_clock *clock;
    tide_serializers *serializers;
    tide_diagnostics *diagnostics;
    bool out_of_memory; /* never cleared; it fails the boot */
} tide_essentials;

/* Each struct is private to one file, which exports a function that creates it, or its size if zero will do.
 */
typedef struct tide_parts {
    struct tide_boot_state *boot;
    struct tide_registry *registry;
    struct tide_providers *providers;
    struct tide_connections *connections;
    struct tide_consumer_configs *consumers;
    struct tide_publish_state *publish;
    struct tide_run_state *run;
} tide_parts;

/* Loads the configuration and returns an app whose `*parts` the caller fills in. NULL when memory runs out.
 * Close destroys only the container and its singletons; destroy includes it. */
tide_app *tide_essentials_create(const tide_app_options *options, tide_parts **parts);
void tide_essentials_close(tide_app *app);
void tide_essentials_destroy(tide_app *app);

/* The app's event emitter; NULL when memory runs out. */
tide_emitter *tide_emitter_create(void);
void tide_emitter_destroy(tide_emitter *emitter);

const tide_essentials *tide_app_essentials(const tide_app *app);
const tide_parts *tide_app_parts(const tide_app *app);

#define tide_app_log(app, ...) tide_logger_log(tide_app_logger(app), __VA_ARGS__)

/* Call only before the boot. */
void tide_app_set_dry_run(tide_app *app, bool dry_run);

/* Reads the key `app` again, since a provider may have set it. */
void tide_app_reload_name(tide_app *app);

/* Both allocate in the arena. On a failure they set `out_of_memory` and return NULL. `text` may be NULL. */
void *tide_app_alloc(tide_app *app, size_t count, size_t size);
const char *tide_app_strdup(tide_app *app, const char *text);

/* Sets `out_of_memory` if some other allocation has failed. Returns `succeeded`. */
bool tide_app_allocated(tide_app *app, bool succeeded);

/* Tells the logger of each secret that is known by now. */
void tide_app_hide_secrets(tide_app *app);

#endif
