/* The answers of /livez and /readyz. */
#ifndef TIDE_OBSERVE_HTTP_PROBES_H
#define TIDE_OBSERVE_HTTP_PROBES_H

#include "base/buffer.h"

typedef enum tide_probe {
    TIDE_LIVENESS,
    TIDE_READINESS,
} tide_probe;

/* Whether the probe passes. Adds a line to `reasons` for each failure. Any thread; waits for no check. */
bool tide_probe_passes(tide_app *app, tide_probe probe, tide_buffer *reasons);

#endif
