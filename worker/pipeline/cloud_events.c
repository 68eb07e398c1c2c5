/* A handler's view of CloudEvents: reading attributes, and emitting in binary or structured mode. */
#include "base/text.h"
#include "pipeline/context.h"
#include "serializers/formats.h"
#include "serializers/timestamp.h"
#include "serializers/tree.h"

#include <tidemill/cloud_events.h>

static const char *const standard_names[] = {
    "specversion", "id", "source", "type", "subject", "dataschema", "time", "datacontenttype", "data",
};
enum {
    STANDARD_COUNT = sizeof standard_names / sizeof standard_names[0],
    REQUIRED_COUNT = 4, /* the first of them */
};

/* An outgoing event, in the context's arena. Both modes start from the members of its envelope. */
typedef struct event_builder {
    tide_ctx *ctx;
    tide_emit_options options;
    tide_member *members;
    uint32_t member_count;
    tide_error error;
} event_builder;

const char *tide_cloud_attribute(const tide_ctx *ctx, const char *name)
{
    tide_arena *arena = &ctx->self->arena;
    tide_bytes value = tide_codec_cloud_attribute(ctx->runner->codec, ctx->state.event, name, arena);
    const char *text = value.data ? tide_arena_copy(arena, value) : NULL;
    if (value.data && !text)
        tide_ctx_out_of_memory(ctx);
    return text;
}

static tide_status fail_as_invalid(event_builder *self, const char *name, const char *problem)
{
    return tide_error_set(&self->error, TIDE_INVALID, "emit.invalid", "cannot send the CloudEvent: \"%s\" %s",
                          name, problem);
}

/* An attribute with a null value is omitted. */
static tide_status add_attribute(event_builder *self, const char *name, tide_bytes value)
{
    if (!value.data)
        return TIDE_OK;
    tide_member *member = &self->members[self->member_count++];
    member->key = tide_value_of_text(name);
    if (!tide_value_copy_leaf(&member->value, value, &self->ctx->arena))
        return tide_error_no_memory(&self->error);
    return member->value.kind == TIDE_VALUE_STRING ? TIDE_OK : fail_as_invalid(self, name, "is not UTF-8");
}

static tide_status add_extension(event_builder *self, const tide_header *extension)
{
    const char *name = tide_arena_copy(&self->ctx->arena, extension->name);
    if (!name)
        return tide_error_no_memory(&self->error);
    if (!name[0] || strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789") != extension->name.size)
        return fail_as_invalid(self, name, "is no name for an extension; use lower-case letters and digits");
    bool taken = tide_value_get(
        &(tide_value){.kind = TIDE_VALUE_OBJECT, .size = self->member_count, .members = self->members}, name);
    for (size_t at = 0; at < STANDARD_COUNT; at++)
        taken |= strcmp(name, standard_names[at]) == 0;
    return taken ? fail_as_invalid(self, name, "is the name of another attribute")
                 : add_attribute(self, name, extension->value);
}

/* Receivers drop duplicates by id, so a retried or redelivered message must give its events the same ids. */
static const char *default_id(tide_ctx *ctx)
{
    size_t earlier = 0;
    for (const tide_staged *staged = ctx->state.attempt->outgoing->first; staged; staged = staged->next)
        earlier++;
    return tide_format(ctx, "%s-%s-%zu", tide_ctx_consumer(ctx), tide_event_fingerprint(ctx), earlier);
}

static tide_status add_attributes(event_builder *self, const tide_cloud_event *event)
{
    const char *id = event->id ? event->id : default_id(self->ctx);
    self->members = tide_alloc(self->ctx, (STANDARD_COUNT + event->extension_count) * sizeof *self->members);
    if (!id || !self->members)
        return tide_error_no_memory(&self->error);
    if (!tide_timestamp_is_valid(event->time))
        return fail_as_invalid(self, "time", "is not a time in the years 0 to 9999");
    char time[TIDE_TIMESTAMP_SIZE];
    *tide_timestamp_format(event->time, time) = '\0';
    bool has_time = event->time.seconds != 0 || event->time.nanoseconds != 0;

    const char *values[STANDARD_COUNT] = {
        "1.0", id, event->source, event->type, event->subject, event->data_schema, has_time ? time : NULL,
    };
    tide_status status = TIDE_OK;
    for (size_t at = 0; status == TIDE_OK && at < STANDARD_COUNT; at++) {
        bool is_missing = values[at] ? !values[at][0] : at < REQUIRED_COUNT;
        status = is_missing ? fail_as_invalid(self, standard_names[at], "needs a value")
                            : add_attribute(self, standard_names[at], tide_text(values[at]));
    }
    for (size_t at = 0; status == TIDE_OK && at < event->extension_count; at++)
        status = add_extension(self, &event->extensions[at]);
    return status;
}

/* Copies the caller's headers, with room for one for each attribute. A content type moves to the options. */
static tide_header *take_headers(event_builder *self)
{
    tide_emit_options *options = &self->options;
    tide_header *headers =
        tide_alloc(self->ctx, (options->header_count + self->member_count) * sizeof *headers);
    size_t count = 0;
    for (size_t at = 0; headers && at < options->header_count; at++) {
        if (!tide_text_equal_fold(options->headers[at].name, tide_text("content-type"))) {
            headers[count++] = options->headers[at];
        } else if (!options->content_type) {
            options->content_type = tide_arena_copy(&self->ctx->arena, options->headers[at].value);
            if (!options->content_type)
                return NULL;
        }
    }
    options->headers = headers;
    options->header_count = count;
    return headers;
}

static tide_status build_binary(event_builder *self, tide_header *headers)
{
    for (size_t at = 0; at < self->member_count; at++) {
        const char *name = tide_format(self->ctx, "ce_%s", self->members[at].key.text);
        if (!name)
            return tide_error_no_memory(&self->error);
        headers[self->options.header_count++] =
            (tide_header){tide_text(name), tide_value_bytes(&self->members[at].value)};
    }
    return TIDE_OK;
}

/* The envelope holds JSON data unchanged, and any other data in base64. */
static tide_status add_data(event_builder *self, const char *content_type, tide_bytes data)
{
    const tide_serializers *serializers = self->ctx->pipeline->codec.serializers;
    tide_member *member = &self->members[self->member_count++];
    if (!content_type || tide_serializers_find(serializers, content_type) !=
                             tide_serializers_find(serializers, "application/json")) {
        *member = (tide_member){tide_value_of_text("data_base64"),
                                {.kind = TIDE_VALUE_BYTES, .size = (uint32_t)data.size, .bytes = data.data}};
        return data.size <= UINT32_MAX ? TIDE_OK : fail_as_invalid(self, "data", "is too large");
    }
    tide_header header = TIDE_HEADER("content-type", "application/json");
    tide_message message = {.payload = data, .headers = &header, .header_count = 1};
    const tide_value *tree;
    tide_status status =
        tide_codec_decode_tree(self->ctx->runner->codec, &message, &self->ctx->arena, &tree, &self->error);
    if (status == TIDE_OK)
        *member = (tide_member){tide_value_of_text("data"), *tree};
    return status;
}

static tide_status build_structured(event_builder *self)
{
    tide_emit_options *options = &self->options;
    tide_status status = TIDE_OK;
    if (options->payload.size == TIDE_SIZE_OMITTED)
        return fail_as_invalid(self, "data", "is a pointer without a size; wrap a string in tide_text()");
    if (options->schema && options->payload.data)
        return fail_as_invalid(self, "data", "is given both as a value and as ready bytes");
    if (options->schema)
        status =
            tide_codec_encode(self->ctx->runner->codec, options->schema, options->value,
                              &options->content_type, &self->ctx->arena, &options->payload, &self->error);
    if (status == TIDE_OK)
        status = add_attribute(self, "datacontenttype", tide_text(options->content_type));
    if (status == TIDE_OK && options->payload.data)
        status = add_data(self, options->content_type, options->payload);
    if (status != TIDE_OK)
        return status;

    if (options->schema)
        options->value = NULL;
    options->schema = NULL;
    options->content_type = "application/cloudevents+json; charset=UTF-8";
    tide_value envelope = {.kind = TIDE_VALUE_OBJECT, .size = self->member_count, .members = self->members};
    return tide_json_write(&envelope, &self->ctx->arena, &options->payload, &self->error);
}

static tide_status build_message(event_builder *self, const tide_cloud_event *event)
{
    if ((event->extension_count > 0 && !event->extensions) ||
        (self->options.header_count > 0 && !self->options.headers))
        return tide_error_set(&self->error, TIDE_INVALID, "emit.invalid",
                              "cannot send the CloudEvent: headers or extensions have a count but are NULL");
    tide_status status = add_attributes(self, event);
    if (status != TIDE_OK)
        return status;
    tide_header *headers = take_headers(self);
    if (!headers)
        return tide_error_no_memory(&self->error);
    return event->structured ? build_structured(self) : build_binary(self, headers);
}

tide_status tide_emit_cloud_event_with(tide_ctx *ctx, const tide_cloud_event *event,
                                       const tide_emit_options *options)
{
    event_builder self = {.ctx = ctx};
    tide_cloud_event known;
    tide_status status = tide_options_copy(&known, sizeof known, event, &self.error);
    if (status == TIDE_OK)
        status = tide_options_copy(&self.options, sizeof self.options, options, &self.error);
    if (status == TIDE_OK)
        status = build_message(&self, &known);
    if (status == TIDE_OK)
        return tide_emit_with(ctx, &self.options);
    tide_ctx_force_failure(ctx, status, &self.error);
    return status;
}
