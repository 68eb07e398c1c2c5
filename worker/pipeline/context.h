/* The structs of a context and of the runner that owns it, shared by the pipeline's files. */
#ifndef TIDE_PIPELINE_CONTEXT_H
#define TIDE_PIPELINE_CONTEXT_H

#include "pipeline/listeners.h"
#include "pipeline/runner.h"

#include <pthread.h>
#include <stdatomic.h>
#include <tidemill/event.h>
#include <tidemill/log.h>

/* Lets another thread cancel a runner, and lets the runner's handler wait for that. */
typedef struct tide_cancellation {
    atomic_bool requested;
    pthread_mutex_t lock; /* orders a request against a sleep that begins, or a timer that is set */
    pthread_cond_t changed;
    int timer_fd; /* -1 until a handler asks for it */
} tide_cancellation;

void tide_cancellation_init(tide_cancellation *cancellation);
void tide_cancellation_free(tide_cancellation *cancellation);

typedef enum tide_error_state {
    TIDE_ERROR_NONE = 0,
    TIDE_ERROR_NOTED, /* a payload that was asked for did not decode; the attempt may still succeed */
    TIDE_ERROR_RAISED,
} tide_error_state;

/* The state that is reset for each attempt. */
typedef struct tide_attempt_state {
    tide_attempt *attempt;
    const tide_message *event; /* the attempt's message, until middleware changes it */
    const tide_schema *decoded_schema;
    const void *decoded;
    const char *middleware;
    tide_outcome outcome;
    tide_outcome forced; /* set by a failed call that the handler must not be able to ignore */
    tide_error_state error_state;
    bool has_delay;
    bool postponed;
    bool handled;
    int64_t retry_delay_ms;
    int64_t duration_ns; /* kept once `handled` */
} tide_attempt_state;

struct tide_ctx {
    tide_ctx *self; /* hooks hold a const context, yet may fill its caches and its arena */
    tide_runner *runner;
    const tide_pipeline *pipeline;
    tide_scope *scope;
    tide_attempt_state state;
    tide_arena arena;
    tide_error error;
};

/* The progress of one run. `batched` counts the messages that have reached the batch handler. */
typedef struct tide_run {
    tide_attempt *attempts;
    size_t count;
    size_t begun;
    size_t batched;
    bool batch_handled;
    int64_t started_ns;
} tide_run;

struct tide_runner {
    const tide_pipeline *pipeline;
    tide_run run;
    tide_codec *codec;
    tide_scope *thread_scope;
    tide_ctx *contexts; /* these three have the pipeline's `batch_size` */
    tide_ctx **batch;
    tide_outcome *batch_outcomes;
    tide_breaker_hook *breaker_hook;
    void *breaker_data;
    uint64_t random;
    tide_listeners listeners;
    tide_cancellation cancellation;
    size_t kept_arena_size; /* what each context keeps between messages */
    tide_error setup_error; /* of decoding or building needs; a batch would multiply it on the stack */
};

static inline void tide_ctx_notify(const tide_ctx *ctx, tide_hook_point point)
{
    const tide_listener *listener = ctx->runner->listeners.at[point];
    if (!listener)
        return;
    do
        listener->call(ctx, listener->data);
    while ((++listener)->call);
}

static inline bool tide_outcome_failed(tide_outcome outcome)
{
    return outcome == TIDE_RETRY || outcome == TIDE_DEAD_LETTER;
}

/* Sets the attempt's error. Returns the default outcome of a call that failed with `status`. */
tide_outcome tide_ctx_raise(tide_ctx *ctx, tide_status status, const tide_error *error);

/* As tide_ctx_raise. The outcome also overrides the handler's, unless the handler itself fails. */
void tide_ctx_force_failure(tide_ctx *ctx, tide_status status, const tide_error *error);
void tide_ctx_out_of_memory(const tide_ctx *ctx);

/* Decodes the payload unless that has been done. */
static inline tide_status tide_ctx_decode(tide_ctx *ctx, const tide_schema *schema, tide_error *error)
{
    tide_attempt_state *state = &ctx->state;
    if (state->decoded_schema == schema)
        return TIDE_OK;
    tide_status status =
        tide_codec_decode(ctx->runner->codec, state->event, schema, &ctx->arena, &state->decoded, error);
    state->decoded_schema = status == TIDE_OK ? schema : NULL;
    return status;
}

/* TIDE_NEVER without a timeout. */
int64_t tide_ctx_deadline_ns(const tide_ctx *ctx);

/* Turns what user code returned into a valid outcome, and makes sure that a failure has an error. */
tide_outcome tide_ctx_normalize_outcome(tide_ctx *ctx, tide_outcome returned);

/* Fills in the attempt's result after the chain has run: error handlers, the retry delay, the dead letter. */
void tide_ctx_respond(tide_ctx *ctx);

#endif
