/* Decides what happens to the message, from the outcome that the chain returned. */
#include "pipeline/context.h"
#include "pipeline/dead_letter.h"

#include <assert.h>
#include <inttypes.h>

/* A consumer's own handler has priority, then the one with the longer kind, then the later registration. */
static const tide_error_handler_options *find_error_handler(const tide_pipeline *pipeline,
                                                            const tide_error *error)
{
    const tide_error_handler_options *best = NULL;
    size_t best_rank = 0;
    for (size_t i = 0; i < pipeline->error_handler_count; i++) {
        const tide_error_handler_options *handler = &pipeline->error_handlers[i];
        const char *kind = handler->kind ? handler->kind : "";
        size_t rank = strlen(kind) + (handler->consumer ? sizeof error->kind : 0);
        if (rank >= best_rank && tide_error_is(error, kind)) {
            best = handler;
            best_rank = rank;
        }
    }
    return best;
}

static bool is_postponed(const tide_attempt_state *state)
{
    return state->postponed && state->outcome == TIDE_RETRY;
}

static void handle_failure(tide_ctx *ctx)
{
    tide_runner *runner = ctx->runner;
    tide_attempt_state *state = &ctx->state;
    tide_attempt *attempt = state->attempt;
    tide_ctx_notify(ctx, TIDE_ON_EXECUTING_ERROR_HANDLER);
    if (!atomic_load(&runner->cancellation.requested) && !is_postponed(state)) {
        const tide_error_handler_options *handler = find_error_handler(ctx->pipeline, &ctx->error);
        if (handler)
            state->outcome = tide_ctx_normalize_outcome(ctx, handler->run(ctx, &ctx->error, handler->data));
    }
    if (!tide_outcome_failed(state->outcome))
        return;

    if (atomic_load(&runner->cancellation.requested) || is_postponed(state)) {
        state->outcome = TIDE_RETRY;
        attempt->counts_as_attempt = false;
    } else if (state->outcome == TIDE_RETRY) {
        uint32_t allowed = ctx->pipeline->retry.attempts;
        attempt->counts_as_attempt =
            !runner->breaker_hook || !runner->breaker_hook(&ctx->error, runner->breaker_data);
        if (attempt->counts_as_attempt && allowed != TIDE_UNLIMITED_ATTEMPTS && attempt->number >= allowed)
            state->outcome = TIDE_DEAD_LETTER;
    }
}

static void prepare_dead_letter(tide_ctx *ctx)
{
    tide_attempt *attempt = ctx->state.attempt;
    if (tide_dead_letter_stage(ctx->pipeline, attempt->message, attempt->number, &ctx->error,
                               attempt->outgoing)) {
        assert(attempt->outgoing->first && attempt->outgoing->first == attempt->outgoing->last);
        tide_ctx_log(ctx, TIDE_LOG_ERROR, "dead letter to %s: %s: %s",
                     attempt->outgoing->first->record.destination, ctx->error.kind, ctx->error.message);
        return;
    }
    ctx->state.outcome = TIDE_RETRY;
    attempt->counts_as_attempt = false;
}

static void prepare_retry(tide_ctx *ctx)
{
    tide_attempt *attempt = ctx->state.attempt;
    const tide_retry_policy *policy = &ctx->pipeline->retry;
    attempt->retry_delay_ms = ctx->state.has_delay
                                  ? ctx->state.retry_delay_ms
                                  : tide_backoff_ms(policy->backoff_ms, policy->max_backoff_ms,
                                                    attempt->number, &ctx->runner->random);
    if (attempt->counts_as_attempt)
        tide_ctx_log(ctx, TIDE_LOG_WARN, "will retry: %s: %s", ctx->error.kind, ctx->error.message);
    else
        tide_ctx_log(ctx, ctx->state.postponed ? TIDE_LOG_DEBUG : TIDE_LOG_INFO,
                     "failed without spending an attempt: %s: %s", ctx->error.kind, ctx->error.message);
}

void tide_ctx_respond(tide_ctx *ctx)
{
    tide_runner *runner = ctx->runner;
    tide_attempt_state *state = &ctx->state;
    tide_attempt *attempt = state->attempt;
    assert(!state->handled && state->outcome != TIDE_UNDECIDED);
    attempt->counts_as_attempt = true;
    attempt->error = NULL;
    if (tide_outcome_failed(state->outcome))
        handle_failure(ctx);
    else if (runner->breaker_hook && state->outcome == TIDE_ACK)
        runner->breaker_hook(NULL, runner->breaker_data);
    if (state->error_state == TIDE_ERROR_NOTED)
        state->error_state = TIDE_ERROR_NONE;

    tide_ctx_notify(ctx, TIDE_ON_PREPARING_RESPONSE);
    if (state->outcome != TIDE_ACK) {
        if (state->outcome == TIDE_DEAD_LETTER)
            prepare_dead_letter(ctx);
        if (state->outcome == TIDE_RETRY)
            prepare_retry(ctx);
        if (state->outcome != TIDE_DEAD_LETTER)
            tide_outgoing_clear(attempt->outgoing);
        if (state->outcome != TIDE_SKIP)
            attempt->error = &ctx->error;
    }
    assert(state->outcome == TIDE_ACK || state->outcome == TIDE_SKIP || tide_outcome_failed(state->outcome));
    assert(!tide_outcome_failed(state->outcome) || state->error_state == TIDE_ERROR_RAISED);
    assert(attempt->counts_as_attempt || state->outcome == TIDE_RETRY);
    attempt->outcome = state->outcome;
    state->handled = true;
    tide_ctx_notify(ctx, TIDE_ON_RESPONSE_PREPARED);
}
