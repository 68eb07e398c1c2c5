/* What a handler sends: emits and replies. */
#include "pipeline/context.h"
#include "pipeline/propagation.h"

static tide_status find_connector(const tide_pipeline *pipeline, const char *name, size_t *index,
                                  tide_error *error)
{
    *index = pipeline->connector;
    if (!name)
        return TIDE_OK;
    for (*index = 0; *index < pipeline->connector_count; ++*index)
        if (strcmp(pipeline->connectors[*index], name) == 0)
            return TIDE_OK;
    return tide_error_set(error, TIDE_INVALID, "emit.invalid",
                          "there is no connector \"%s\"; set connectors.%s.url", name, name);
}

static tide_status stage(tide_ctx *ctx, const tide_emit_options *options, bool is_reply, tide_error *error)
{
    if (ctx->state.handled)
        return tide_error_set(error, TIDE_INVALID, "emit.invalid", "the response has been prepared already");
    size_t connector;
    tide_status status = find_connector(ctx->pipeline, options->connector, &connector, error);
    if (status != TIDE_OK)
        return status;
    const tide_message *event = ctx->state.event;
    const tide_tracing *tracing = &ctx->pipeline->tracing;
    tide_outgoing *outgoing = ctx->state.attempt->outgoing;
    if (!is_reply && !tracing->tracer &&
        (event->header_count == 0 || !tide_trace_headers_present(event->headers, event->header_count)))
        return tide_outgoing_add(outgoing, ctx->runner->codec, options, connector, NULL, 0, error);
    const tide_cause cause = {tracing, event->headers, event->header_count, is_reply};
    return tide_outgoing_add_traced(outgoing, ctx->runner->codec, options, connector, &cause, error);
}

static tide_status emit(tide_ctx *ctx, const tide_emit_options *given, const char *reply_to)
{
    tide_error error;
    tide_emit_options options;
    tide_status status = tide_options_copy(&options, sizeof options, given, &error);
    if (reply_to)
        options.destination = reply_to;
    if (status == TIDE_OK)
        status = stage(ctx, &options, reply_to != NULL, &error);
    if (status != TIDE_OK)
        tide_ctx_force_failure(ctx, status, &error);
    return status;
}

tide_status tide_emit_with(tide_ctx *ctx, const tide_emit_options *options)
{
    return emit(ctx, options, NULL);
}

tide_status tide_reply_with(tide_ctx *ctx, const tide_emit_options *options)
{
    tide_bytes reply_to = tide_event_header(ctx, "reply-to");
    if (reply_to.size == 0)
        return TIDE_NOT_FOUND;
    const char *destination = tide_arena_copy(&ctx->arena, reply_to);
    if (!destination) {
        tide_ctx_out_of_memory(ctx);
        return TIDE_NO_MEMORY;
    }
    return emit(ctx, options, destination);
}

void tide_discard_emits(tide_ctx *ctx)
{
    if (!ctx->state.handled)
        tide_outgoing_truncate(ctx->state.attempt->outgoing, NULL);
}
