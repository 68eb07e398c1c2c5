/* The steps of a boot, and the tools they share. No step stops at a mistake: it reports it and goes on. */
#ifndef TIDE_APP_BOOT_H
#define TIDE_APP_BOOT_H

#include "app/app.h"

/* Memory that lives as long as the app. Running out sticks, and gives NULL; so does a NULL `text`. */
void *tide_app_alloc(tide_app *app, size_t count, size_t size);
const char *tide_app_strdup(tide_app *app, const char *text);

/* Makes running out of memory stick, for tide_array_push and the like; returns `succeeded`. */
bool tide_app_allocated(tide_app *app, bool succeeded);

/* Copies the options of `what` ("a consumer"), which start with their size and their location. False, and
 * reported, if they cannot be read or nothing may be registered now. */
bool tide_app_accept(tide_app *app, const char *what, void *copy, size_t size, const void *options);

/* Tells the logger of each secret that is known by now. */
void tide_app_hide_secrets(tide_app *app);

/* Takes a mistake that was made with the app frozen; once the boot is over, it is logged. Any thread. */
void tide_app_report_late(const tide_diagnostic *diagnostic, void *data);

/* Ended by NULL. A connector that the build leaves out has its schemes and keys, but no `create`. */
extern const tide_provider *const tide_core_providers[];
extern const tide_connector *const tide_builtin_connectors[];

/* The build option that would provide the URL's scheme, or NULL. */
const char *tide_scheme_build_option(const char *url);
bool tide_connector_accepts(const tide_connector *connector, const char *url);

void tide_declarations_load(tide_app *app);

/* The providers in their order, ended by NULL; NULL when memory runs out. */
tide_loaded_provider **tide_providers_sort(tide_app *app);
tide_loaded_provider *tide_providers_find(const tide_app *app, const char *name);
void tide_providers_register(tide_app *app);
void tide_providers_boot(tide_app *app);
void tide_providers_destroy(tide_app *app);

/* Reports what refers to a consumer or a middleware that does not exist. */
void tide_registrations_check(tide_app *app);

/* Sets the pipeline's middleware. */
void tide_middleware_chain_build(tide_app *app, tide_pipeline *pipeline);

void tide_connections_name(tide_app *app);
void tide_connections_create(tide_app *app);
void tide_connections_destroy(tide_app *app);

void tide_pipeline_build(tide_app *app, size_t index, tide_pipeline *pipeline);
void tide_consumer_configs_build(tide_app *app);

/* Where `consumers.NAME.key` was set, or else where the consumer was added. */
tide_location tide_consumer_config_location(const tide_app *app, const tide_consumer_config *config,
                                            const char *key);

/* Call once the configs and the connections exist. */
void tide_broker_names_check(tide_app *app);

#endif
