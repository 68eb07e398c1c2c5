/* The end of an app. */
#ifndef TIDE_APP_APP_H
#define TIDE_APP_APP_H

#include <tidemill/app.h>

/* Destroys all that runs users' code: connections, singletons and providers. tide_app_destroy includes it. */
void tide_app_close(tide_app *app);

#endif
