/* The built-in connectors and their URL schemes. */
#ifndef TIDE_APP_SCHEMES_H
#define TIDE_APP_SCHEMES_H

#include <tidemill/sys/connector.h>

/* Ended by NULL. A connector that the build leaves out has its schemes and keys, but no `create`. */
extern const tide_connector *const tide_builtin_connectors[];

/* The build option that would provide the URL's scheme, or NULL. */
const char *tide_scheme_build_option(const char *url);
bool tide_connector_accepts(const tide_connector *connector, const char *url);

#endif
