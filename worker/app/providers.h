/* An app's providers and their state. */
#ifndef TIDE_APP_PROVIDERS_H
#define TIDE_APP_PROVIDERS_H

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

#endif
