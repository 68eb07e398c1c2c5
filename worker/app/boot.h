/* An app's providers, and the steps of its boot. A step reports each error and goes on. */
#ifndef TIDE_APP_BOOT_H
#define TIDE_APP_BOOT_H

#include "app/consumer_configs.h"
#include "app/registrations.h"

/* The declarations at file scope that have an `on_register` instead of a provider. */
typedef TIDE_ARRAY(const tide_file_declaration *) tide_file_registrations;

extern const size_t tide_providers_size;
void tide_providers_register(tide_app *app, const tide_file_registrations *registrations);
void tide_providers_boot(tide_app *app);

/* Destroys the providers' states, in the reverse of the boot order, and forgets them. It may be repeated. */
void tide_providers_close(struct tide_providers *self);

/* Both return NULL past the last. The first lists every provider and says whether it is switched on and
 * constructed. The second lists those that have registered, in the boot order. */
const tide_provider *tide_providers_at(const tide_app *app, size_t index, bool *loaded);
const tide_provider *tide_providers_registered_at(const tide_app *app, size_t index);

/* Ended by NULL. */
extern const tide_provider *const tide_core_providers[];

/* What the provider "tracing" has set up, once it has registered. Any thread. */
tide_tracing tide_app_tracing(const tide_app *app);

/* Adds the providers that the program and its plugins declare at file scope, and returns their other
 * declarations, sorted by location. The caller frees the items. */
tide_file_registrations tide_declarations_load(tide_app *app);

/* Sorts `providers` by tier and name, and returns them in the boot order, ended by NULL. Returns NULL when
 * memory runs out. */
tide_provider **tide_providers_sort(tide_app *app, tide_provider **providers, size_t count);

/* Reports what refers to a consumer or a middleware that does not exist. */
void tide_registrations_check(tide_app *app);

/* `index` is that of a registered consumer. The second function sets only the pipeline's middleware. */
void tide_pipeline_build(tide_app *app, size_t index, tide_pipeline *pipeline);
void tide_middleware_chain_build(tide_app *app, tide_pipeline *pipeline);

/* Call both once the connections are open. */
void tide_unused_connections_check(tide_app *app);
void tide_broker_names_check(tide_app *app);

/* The smaller of the process's CPU affinity and its cgroup's quota; at least 1. */
size_t tide_cpu_count(void);

/* The tightest quota, rounded up, of the cgroups that the file `membership` names and of their parents,
 * under the mount point `root`. SIZE_MAX when there is none. */
size_t tide_cgroup_cpus(const char *membership, const char *root);

#endif
