/* A runner takes messages through a consumer's pipeline, on one thread. It owns what that thread reuses:
 * contexts, scopes, arenas, parsers and the per-thread services. */
#ifndef TIDE_PIPELINE_RUNNER_H
#define TIDE_PIPELINE_RUNNER_H

#include "pipeline/outgoing.h"
#include "pipeline/pipeline.h"

typedef struct tide_runner tide_runner;

typedef struct tide_attempt {
    /* Set by the caller. */
    const tide_message *message;
    uint32_t number;         /* from 1 */
    tide_outgoing *outgoing; /* empty; receives the emits or the dead letter */

    /* Set by the runner. */
    tide_outcome outcome;
    bool counts_as_attempt;  /* false if the retry is not the message's fault; keep `number` then */
    int64_t retry_delay_ms;  /* for TIDE_RETRY */
    const tide_error *error; /* of a retry or a dead letter, else NULL; valid until the next run */
} tide_attempt;

/* The runner calls it with the error of each attempt that wants a retry, and with NULL after each success. It
 * returns true if the failure must not count as an attempt. */
typedef bool tide_breaker_hook(const tide_error *error, void *data);

/* NULL when memory runs out. `breaker_hook` may be NULL. */
tide_runner *tide_runner_create(const tide_pipeline *pipeline, uint64_t seed, tide_breaker_hook *breaker_hook,
                                void *data);

/* Destroys the per-thread services, so call it on the thread that ran them. */
void tide_runner_destroy(tide_runner *runner);

/* Runs up to the pipeline's `batch_size` attempts, from on_init to the end of their scopes. `now_ns` is the
 * time on the pipeline's clock, from which their timeout counts. */
void tide_runner_run(tide_runner *runner, tide_attempt *attempts, size_t count, int64_t now_ns);

/* Cancels the current run, and later ones until `resume`. A cancelled attempt does not count. Any thread may
 * call `cancel`, and only the runner's `resume`. The caller keeps the two from overlapping. */
void tide_runner_cancel(tide_runner *runner);
void tide_runner_resume(tide_runner *runner);

#endif
