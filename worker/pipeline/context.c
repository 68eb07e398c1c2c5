/* A context's outcome, errors and memory. */
#include "pipeline/context.h"

#include "base/error.h"
#include "container/host.h"

tide_outcome tide_ctx_raise(tide_ctx *ctx, tide_status status, const tide_error *error)
{
    tide_error_set(&ctx->error, status, error->kind, "%s", error->message);
    ctx->state.error_state = TIDE_ERROR_RAISED;
    ctx->state.has_delay = ctx->state.postponed = false;
    return status == TIDE_INVALID ? TIDE_DEAD_LETTER : TIDE_RETRY;
}

void tide_ctx_force_failure(tide_ctx *ctx, tide_status status, const tide_error *error)
{
    if (!ctx->state.forced)
        ctx->state.forced = tide_ctx_raise(ctx, status, error);
}

void tide_ctx_out_of_memory(const tide_ctx *ctx)
{
    tide_error error;
    tide_ctx_force_failure(ctx->self, tide_error_no_memory(&error), &error);
}

TIDE_PRINTF(3, 0)
static void raise_formatted(tide_ctx *ctx, const char *kind, const char *format, va_list arguments)
{
    tide_error_vset(&ctx->error, kind && *kind ? kind : "handler.failed", format, arguments);
    ctx->state.error_state = TIDE_ERROR_RAISED;
    ctx->state.has_delay = ctx->state.postponed = false;
}

tide_outcome tide_retry(tide_ctx *ctx, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    raise_formatted(ctx, kind, format, arguments);
    va_end(arguments);
    return TIDE_RETRY;
}

tide_outcome tide_retry_after(tide_ctx *ctx, int64_t delay_ms, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    raise_formatted(ctx, kind, format, arguments);
    va_end(arguments);
    ctx->state.has_delay = true;
    ctx->state.retry_delay_ms = delay_ms > 0 ? delay_ms : 0;
    return TIDE_RETRY;
}

tide_outcome tide_postpone(tide_ctx *ctx, int64_t delay_ms, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    raise_formatted(ctx, kind, format, arguments);
    va_end(arguments);
    ctx->state.has_delay = ctx->state.postponed = true;
    ctx->state.retry_delay_ms = delay_ms > 0 ? delay_ms : 0;
    return TIDE_RETRY;
}

tide_outcome tide_reject(tide_ctx *ctx, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    raise_formatted(ctx, kind, format, arguments);
    va_end(arguments);
    return TIDE_DEAD_LETTER;
}

tide_outcome tide_ctx_normalize_outcome(tide_ctx *ctx, tide_outcome returned)
{
    tide_attempt_state *state = &ctx->state;
    tide_outcome outcome = state->forced && !tide_outcome_failed(returned) ? state->forced : returned;
    state->forced = TIDE_UNDECIDED;
    if (outcome == TIDE_ACK || outcome == TIDE_SKIP)
        return outcome;
    if (!tide_outcome_failed(outcome))
        return tide_retry(ctx, "handler.no_outcome", "%d is not an outcome; give TIDE_ACK when done",
                          (int)outcome);
    if (state->error_state == TIDE_ERROR_NONE)
        tide_retry(ctx, "handler.failed", "no reason was given; use tide_retry or tide_reject to give one");
    state->error_state = TIDE_ERROR_RAISED;
    return outcome;
}

void *tide_alloc(const tide_ctx *ctx, size_t size)
{
    void *memory = tide_arena_alloc(&ctx->self->arena, size);
    if (!memory)
        tide_ctx_out_of_memory(ctx);
    return memory;
}

char *tide_format(const tide_ctx *ctx, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = tide_arena_vformat(&ctx->self->arena, format, arguments);
    va_end(arguments);
    if (!text)
        tide_ctx_out_of_memory(ctx);
    return text;
}

tide_outcome tide_ctx_outcome(const tide_ctx *ctx)
{
    return ctx->state.outcome;
}

const tide_error *tide_ctx_error(const tide_ctx *ctx)
{
    return ctx->state.error_state != TIDE_ERROR_NONE ? &ctx->error : NULL;
}

int64_t tide_ctx_duration_ns(const tide_ctx *ctx)
{
    if (ctx->state.duration_ns > 0)
        return ctx->state.duration_ns;
    int64_t duration_ns = tide_clock_ns(ctx->pipeline->clock) - ctx->runner->run.started_ns;
    if (ctx->state.handled)
        ctx->self->state.duration_ns = duration_ns;
    return duration_ns;
}

const char *tide_ctx_consumer(const tide_ctx *ctx)
{
    return ctx->pipeline->consumer.name;
}

size_t tide_ctx_consumer_index(const tide_ctx *ctx)
{
    return ctx->pipeline->index;
}

void *tide_ctx_data(const tide_ctx *ctx)
{
    return ctx->pipeline->consumer.data;
}

const char *tide_ctx_middleware(const tide_ctx *ctx)
{
    return ctx->state.middleware;
}

tide_app *tide_ctx_app(const tide_ctx *ctx)
{
    return ctx->pipeline->app;
}

tide_scope *tide_ctx_scope(const tide_ctx *ctx)
{
    return ctx->scope;
}

tide_ctx *tide_scope_ctx(const tide_scope *scope)
{
    return tide_scope_context(scope);
}
