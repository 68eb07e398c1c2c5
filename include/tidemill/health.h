/* A provider's own say in /readyz and /livez. docs/observability.md is the guide. */
#ifndef TIDEMILL_HEALTH_H
#define TIDEMILL_HEALTH_H

#include <tidemill/core.h>

TIDE_BEGIN_DECLS

/* TIDE_OK means healthy; otherwise the probe shows the message in `error`. It runs on a thread of its own,
 * from on_start until the drain, and only if `http.listen` is set. Probes read its last answer, so it may be
 * slow; but the app cannot stop until it returns. */
typedef tide_status tide_health_check(void *data, tide_error *error);

typedef struct tide_health_check_options {
    size_t struct_size;
    tide_location location;
    const char *name;
    tide_health_check *run;
    void *data;
    int64_t interval_ms; /* the rest between two runs; default: 5000 */
    int64_t timeout_ms;  /* a run that has taken longer counts as failed; default: 5000 */
    bool liveness;       /* fail /livez too: only for what a restart would fix */
} tide_health_check_options;

/* Call while the app registers or boots, on that thread. The options are copied; a second check of a name
 * replaces the first. */
#define tide_add_health_check(app, ...) \
    tide_add_health_check_with(         \
        app, TIDE_OPTIONS(tide_health_check_options, .location = TIDE_HERE, .name = __VA_ARGS__))
TIDE_API void tide_add_health_check_with(tide_app *app, const tide_health_check_options *options);

TIDE_END_DECLS

#endif
