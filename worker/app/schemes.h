/* The built-in connectors, their URL schemes, and advice on a URL that is written as other tools write it. */
#ifndef TIDE_APP_SCHEMES_H
#define TIDE_APP_SCHEMES_H

#include "base/buffer.h"

#include <tidemill/sys/connector.h>

/* Ended by NULL. A connector that the build leaves out has its schemes and keys, but no `create`. */
extern const tide_connector *const tide_builtin_connectors[];

/* The build option that would provide the URL's scheme, or NULL. */
const char *tide_scheme_build_option(const char *url);
bool tide_connector_accepts(const tide_connector *connector, const char *url);

typedef enum tide_url_path {
    TIDE_PATH_NONE = 0,
    TIDE_PATH_DATABASE,
    TIDE_PATH_PRIMARY, /* its name, and then a database */
    TIDE_PATH_SOCKET,
} tide_url_path;

/* A kind of built-in URL, and what hints at it. The lists are separated by spaces. */
typedef struct tide_url_form {
    const char *scheme;
    const char *tls_scheme; /* NULL for a form without hosts */
    const char *words;      /* that other names for the scheme contain */
    const char *ports;
    tide_url_path path;
    const struct tide_url_form *for_several_hosts; /* NULL if it takes them itself */
    bool is_usual;                                 /* it is offered when nothing hints at any form */
} tide_url_form;

/* The first that fits is taken. Ended by one without a scheme. */
extern const tide_url_form tide_url_forms[];

/* A scheme that contains one of these asks for TLS. */
extern const char tide_tls_scheme_words[];

/* For a text that was refused: adds "write URL", and returns true, if it should be written differently.
 * Of the text it shows only hosts, ports and a path, and never a login. */
bool tide_url_advise(const char *text, tide_buffer *advice);

#endif
