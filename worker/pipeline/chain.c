/* Runs attempts: the hooks, the middleware, and the handler that the event is routed to. */
#include "container/host.h"
#include "pipeline/context.h"
#include "pipeline/dead_letter.h"

#include <assert.h>
#include <inttypes.h>

enum {
    QUOTED_TYPE_SIZE = 200
};

struct tide_chain {
    size_t position; /* of the middleware that comes next */
    bool used;
};

static void continue_run(tide_runner *runner);

static tide_bytes event_type(tide_ctx *ctx)
{
    const char *route_by = ctx->pipeline->consumer.route_by;
    tide_bytes type = tide_event_header(ctx, route_by ? route_by : "type");
    if (type.data)
        return type;
    return tide_codec_cloud_attribute(ctx->runner->codec, ctx->state.event, route_by ? route_by : "type",
                                      &ctx->arena);
}

static const tide_route_options *find_route(const tide_pipeline *pipeline, tide_bytes type)
{
    for (size_t i = pipeline->route_count; i-- > 0;)
        if (tide_bytes_equal(tide_text(pipeline->routes[i].type), type))
            return &pipeline->routes[i];
    return NULL;
}

static tide_outcome handle_unrouted(tide_ctx *ctx, tide_bytes type)
{
    const tide_consumer_options *consumer = &ctx->pipeline->consumer;
    if (consumer->skip_unrouted)
        return TIDE_SKIP;
    if (!type.data)
        return tide_reject(ctx, "route.missing",
                           "the message has no \"%s\" header to route by, and no ce_ header or content-type "
                           "marks it as a CloudEvent",
                           consumer->route_by ? consumer->route_by : "type");
    return tide_reject(ctx, "route.missing", "no route takes events of type \"%.*s\"",
                       (int)(type.size < QUOTED_TYPE_SIZE ? type.size : QUOTED_TYPE_SIZE),
                       (const char *)type.data);
}

static tide_outcome decode(tide_ctx *ctx, const tide_schema *schema)
{
    tide_error *error = &ctx->runner->setup_error;
    tide_status status = tide_ctx_decode(ctx, schema, error);
    return status == TIDE_OK ? TIDE_ACK : tide_ctx_raise(ctx, status, error);
}

/* A constructor's failure is not caused by the message, so the message is retried. */
static tide_outcome build_needs(tide_ctx *ctx, const tide_need *needs)
{
    tide_error *error = &ctx->runner->setup_error;
    if (!needs || tide_scope_build(ctx->scope, needs, error) == TIDE_OK)
        return TIDE_ACK;
    return tide_ctx_raise(ctx, TIDE_FAILED, error);
}

/* Joins the batch, and returns once the batch handler has run. The later messages run meanwhile, further
 * down the stack, so each message is still inside its own middleware when the handler sees it. */
static tide_outcome join_batch(tide_ctx *ctx)
{
    tide_runner *runner = ctx->runner;
    assert(!runner->run.batch_handled && runner->run.batched < runner->run.begun);
    size_t place = runner->run.batched++;
    runner->batch[place] = ctx;
    runner->batch_outcomes[place] = TIDE_UNDECIDED;
    continue_run(runner);
    return runner->batch_outcomes[place];
}

static tide_outcome run_handler(tide_ctx *ctx)
{
    const tide_pipeline *pipeline = ctx->pipeline;
    const tide_consumer_options *consumer = &pipeline->consumer;
    const tide_message *event = ctx->state.event;
    bool tombstone = !event->payload.data && !(event->flags & TIDE_MESSAGE_FLAT);
    if (tombstone && pipeline->tombstones == TIDE_TOMBSTONES_SKIP)
        return TIDE_SKIP;

    const tide_route_options *route = NULL;
    if (pipeline->route_count > 0) {
        tide_bytes type = event_type(ctx);
        route = find_route(pipeline, type);
        if (!route && !consumer->handler && !consumer->batch_handler)
            return handle_unrouted(ctx, type);
    }

    const tide_schema *schema = route ? route->schema : consumer->schema;
    tide_outcome outcome = ctx->state.forced ? ctx->state.forced : TIDE_ACK;
    if (outcome == TIDE_ACK && schema && !(tombstone && pipeline->tombstones == TIDE_TOMBSTONES_HANDLE))
        outcome = decode(ctx, schema);
    if (outcome == TIDE_ACK)
        outcome = build_needs(ctx, consumer->needs);
    if (outcome == TIDE_ACK && route)
        outcome = build_needs(ctx, route->needs);
    if (outcome != TIDE_ACK)
        return outcome;

    tide_ctx_notify(ctx, TIDE_ON_EXECUTING_HANDLER);
    tide_handler *handler = route ? route->handler : consumer->handler;
    return handler ? handler(ctx) : join_batch(ctx);
}

/* A handler that fails after its deadline is reported as a timeout, whichever error it gave. */
static void report_as_timeout(tide_ctx *ctx)
{
    if (tide_clock_ns(ctx->pipeline->clock) >= tide_ctx_deadline_ns(ctx) &&
        !tide_error_is(&ctx->error, "handler.timeout"))
        tide_error_set(&ctx->error, TIDE_TIMED_OUT, "handler.timeout", "timed out after %" PRId64 " ms: %s",
                       ctx->pipeline->timeout_ms, ctx->error.message);
}

/* Runs one middleware, or the handler. If it fails, its emits are dropped, even if an outer middleware then
 * returns success. */
static tide_outcome run_step(tide_ctx *ctx, size_t position)
{
    tide_attempt_state *state = &ctx->state;
    const tide_middleware_options *middleware =
        position < ctx->pipeline->middleware_count ? &ctx->pipeline->middleware[position] : NULL;
    const char *outer = state->middleware;
    tide_staged *staged_before = state->attempt->outgoing->last;

    tide_outcome outcome;
    if (middleware) {
        state->middleware = middleware->name;
        tide_ctx_notify(ctx, TIDE_ON_PROCESSING_MIDDLEWARE);
        outcome = middleware->run(ctx, &(tide_chain){.position = position + 1}, middleware->data);
    } else {
        outcome = run_handler(ctx);
    }
    if (outcome != TIDE_ACK || state->forced) {
        outcome = tide_ctx_normalize_outcome(ctx, outcome);
        if (outcome == TIDE_RETRY)
            report_as_timeout(ctx);
        /* A shutdown or a lost partition cancelled it, so no outer middleware may turn it into a success. */
        if (tide_outcome_failed(outcome) && atomic_load(&ctx->runner->cancellation.requested))
            state->forced = TIDE_RETRY;
        tide_outgoing_truncate(state->attempt->outgoing, staged_before);
    }
    state->outcome = outcome;
    if (middleware) {
        tide_ctx_notify(ctx, TIDE_ON_MIDDLEWARE_PROCESSED);
        state->middleware = outer;
    }
    return outcome;
}

tide_outcome tide_next(tide_ctx *ctx, tide_chain *next)
{
    if (next->used)
        return tide_retry(ctx, "middleware.misused", "middleware \"%s\" called tide_next twice",
                          ctx->state.middleware);
    next->used = true;
    return run_step(ctx, next->position);
}

static void unwrap_dead_letter(tide_ctx *ctx)
{
    const tide_message *original = tide_dead_letter_unwrap(ctx->state.event, &ctx->arena);
    if (original)
        ctx->state.event = original;
    else
        tide_ctx_out_of_memory(ctx);
}

static void run_attempt(tide_ctx *ctx, tide_attempt *attempt)
{
    assert(!ctx->state.attempt || ctx->state.handled);
    assert(attempt->number >= 1 && !attempt->outgoing->first);
    ctx->state = (tide_attempt_state){.attempt = attempt, .event = attempt->message};
    if (ctx->pipeline->replaying)
        unwrap_dead_letter(ctx);

    tide_ctx_notify(ctx, TIDE_ON_INIT);
    tide_ctx_notify(ctx, TIDE_ON_HANDLING_EVENT);
    run_step(ctx, 0);
    tide_ctx_respond(ctx);
    tide_ctx_notify(ctx, TIDE_ON_EVENT_HANDLED);
    tide_ctx_notify(ctx, TIDE_ON_TERMINATE);

    tide_scope_reset(ctx->scope);
    tide_arena_reset(&ctx->arena, ctx->runner->kept_arena_size);
}

/* Begins the attempts of this run that have not begun, and then calls the batch handler if it is due. */
static void continue_run(tide_runner *runner)
{
    tide_run *run = &runner->run;
    while (run->begun < run->count) {
        size_t index = run->begun++;
        run_attempt(&runner->contexts[index], &run->attempts[index]);
    }
    if (run->batched > 0 && !run->batch_handled) {
        run->batch_handled = true;
        runner->pipeline->consumer.batch_handler(runner->batch, runner->batch_outcomes, run->batched);
    }
}

void tide_runner_run(tide_runner *runner, tide_attempt *attempts, size_t count, int64_t now_ns)
{
    assert(count >= 1 && count <= runner->pipeline->batch_size);
    runner->run = (tide_run){.attempts = attempts, .count = count, .started_ns = now_ns};
    continue_run(runner);
}
