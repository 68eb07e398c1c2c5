/* The event as handlers and middleware see it. */
#include "base/text.h"
#include "pipeline/context.h"
#include "pipeline/identity.h"

#include <tidemill/value.h>

/* A payload that does not decode here must neither fail the attempt nor replace the error of a failed one. */
static void note_error(tide_ctx *ctx, const tide_error *error)
{
    if (ctx->state.error_state == TIDE_ERROR_RAISED)
        return;
    tide_error_set(&ctx->error, TIDE_INVALID, error->kind, "%s", error->message);
    ctx->state.error_state = TIDE_ERROR_NOTED;
}

const void *tide_payload_as(const tide_ctx *ctx, const tide_schema *schema)
{
    tide_error error;
    if (tide_ctx_decode(ctx->self, schema, &error) == TIDE_OK)
        return ctx->state.decoded;
    note_error(ctx->self, &error);
    return NULL;
}

const tide_value *tide_payload_tree(const tide_ctx *ctx)
{
    tide_error error;
    const tide_value *tree = NULL;
    if (tide_codec_decode_tree(ctx->runner->codec, ctx->state.event, &ctx->self->arena, &tree, &error) ==
        TIDE_OK)
        return tree;
    note_error(ctx->self, &error);
    return NULL;
}

tide_bytes tide_event_payload(const tide_ctx *ctx)
{
    return ctx->state.event->payload;
}

tide_bytes tide_event_key(const tide_ctx *ctx)
{
    return ctx->state.event->key;
}

tide_bytes tide_event_header(const tide_ctx *ctx, const char *name)
{
    const tide_message *event = ctx->state.event;
    const tide_header *header = tide_headers_find(event->headers, event->header_count, name);
    return header ? header->value : (tide_bytes){0};
}

const tide_header *tide_event_headers(const tide_ctx *ctx, size_t *count)
{
    *count = ctx->state.event->header_count;
    return ctx->state.event->headers;
}

const char *tide_event_source(const tide_ctx *ctx)
{
    return ctx->state.event->partition->source;
}

int32_t tide_event_partition(const tide_ctx *ctx)
{
    return ctx->state.event->partition->number;
}

const char *tide_event_id(const tide_ctx *ctx)
{
    char *id = tide_alloc(ctx, TIDE_MESSAGE_ID_SIZE);
    return id ? tide_message_id(ctx->state.event, id) : "";
}

const char *tide_event_fingerprint(const tide_ctx *ctx)
{
    char *fingerprint = tide_alloc(ctx, TIDE_FINGERPRINT_SIZE);
    return fingerprint ? tide_message_fingerprint(ctx->state.event, fingerprint) : "";
}

int64_t tide_event_time_ms(const tide_ctx *ctx)
{
    return ctx->state.event->time_ms;
}

uint32_t tide_event_attempt(const tide_ctx *ctx)
{
    return ctx->state.attempt->number;
}

/* Puts a copy in the event's place, and forgets what was decoded from the original. */
static tide_message *edit_event(tide_ctx *ctx)
{
    tide_message *edited = tide_alloc(ctx, sizeof *edited);
    if (!edited)
        return NULL;
    *edited = *ctx->state.event;
    ctx->state.event = edited;
    ctx->state.decoded_schema = NULL;
    ctx->state.decoded = NULL;
    if (ctx->state.error_state == TIDE_ERROR_NOTED)
        ctx->state.error_state = TIDE_ERROR_NONE;
    return edited;
}

void tide_event_set_payload(tide_ctx *ctx, tide_bytes payload)
{
    tide_message *event = edit_event(ctx);
    if (!event)
        return;
    event->payload = payload;
    event->flags &= (uint16_t)~TIDE_MESSAGE_FLAT;
}

tide_status tide_event_set_header(tide_ctx *ctx, const char *name, tide_bytes value)
{
    const tide_message *before = ctx->state.event;
    tide_header *headers = tide_alloc(ctx, (before->header_count + 1) * sizeof *headers);
    tide_header added = {tide_text(tide_format(ctx, "%s", name)),
                         {value.data ? tide_arena_copy(&ctx->arena, value) : NULL, value.size}};
    bool copied = headers && added.name.data && (added.value.data || !value.data);
    tide_message *event = copied ? edit_event(ctx) : NULL;
    if (!event) {
        tide_ctx_out_of_memory(ctx);
        return TIDE_NO_MEMORY;
    }
    event->headers = headers;
    event->header_count = 0;
    for (uint32_t i = 0; i < before->header_count; i++)
        if (!tide_text_equal_fold(before->headers[i].name, added.name))
            headers[event->header_count++] = before->headers[i];
    headers[event->header_count++] = added;
    return TIDE_OK;
}
