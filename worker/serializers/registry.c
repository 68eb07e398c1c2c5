/* An app's serializers: the built-in ones, and those that it adds. */
#include "serializers/codec.h"

#include "base/arena.h"
#include "base/array.h"
#include "base/text.h"
#include "serializers/formats.h"
#include "serializers/json/tape.h"

#include <stdlib.h>

struct tide_serializers {
    TIDE_ARRAY(const tide_serializer *) all; /* the latest is the last */
    tide_arena copies;                       /* of those that were added; their addresses are stable */
};

/* In the raw format, the payload is one run of bytes. */
static tide_status raw_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree)
{
    if (call->schema && !call->schema->fields->whole)
        return tide_error_set(call->error, TIDE_INVALID, "payload.unsupported",
                              "expected the fields of %s, but the content type or the consumer's serializer "
                              "says that the payload is raw bytes or text",
                              call->schema->name);
    *tree = (tide_value){.kind = TIDE_VALUE_BYTES, .size = (uint32_t)payload.size, .bytes = payload.data};
    return TIDE_OK;
}

static tide_status raw_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                 tide_bytes *payload)
{
    tide_output output;
    tide_output_begin(&output, call);
    if (tree->kind == TIDE_VALUE_BYTES || tree->kind == TIDE_VALUE_STRING)
        tide_output_add(&output, tree->bytes, tree->size);
    else
        tide_value_error_expected(&output.failure, tree, "bytes or a string for a raw payload");
    return tide_output_end(&output, payload);
}

static const tide_serializer built_in[] = {
    {.name = "json",
     .content_type = "application/json",
     .also_known_as = (const char *const[]){"text/json", "application/x-json", "+json", NULL},
     .open = tide_json_open,
     .close = tide_json_close,
     .parse = tide_json_to_tree,
     .write = tide_json_from_tree},
    {.name = "msgpack",
     .content_type = "application/msgpack",
     .also_known_as =
         (const char *const[]){"application/x-msgpack", "application/vnd.msgpack", "+msgpack", NULL},
     .binary = true,
     .parse = tide_msgpack_to_tree,
     .write = tide_msgpack_from_tree},
    {.name = "raw",
     .content_type = "application/octet-stream",
     .also_known_as = (const char *const[]){"text/plain", NULL},
     .binary = true,
     .parse = raw_to_tree,
     .write = raw_from_tree},
};

const tide_serializer *const tide_json_serializer = &built_in[0];

tide_serializers *tide_serializers_create(void)
{
    tide_serializers *serializers = calloc(1, sizeof *serializers);
    for (size_t at = 0; serializers && at < TIDE_COUNT_OF(built_in); at++) {
        if (!tide_array_push(&serializers->all, &built_in[at])) {
            tide_serializers_destroy(serializers);
            return NULL;
        }
    }
    return serializers;
}

void tide_serializers_destroy(tide_serializers *serializers)
{
    if (!serializers)
        return;
    tide_arena_free(&serializers->copies);
    free((void *)serializers->all.items);
    free(serializers);
}

tide_status tide_serializers_add(tide_serializers *serializers, const tide_serializer *serializer,
                                 tide_error *error)
{
    tide_serializer *copy = tide_arena_take(&serializers->copies, sizeof *copy);
    if (!copy)
        return tide_error_no_memory(error);
    if (tide_options_copy(copy, sizeof *copy, serializer, error) != TIDE_OK)
        return TIDE_INVALID;
    if (!copy->name || !copy->name[0])
        return tide_error_set(error, TIDE_INVALID, "serializer", "a serializer needs a name");
    if (!copy->content_type || !strchr(copy->content_type, '/'))
        return tide_error_set(error, TIDE_INVALID, "serializer",
                              "serializer \"%s\" needs a .content_type, such as \"application/%s\"",
                              copy->name, copy->name);
    if (!copy->parse)
        return tide_error_set(error, TIDE_INVALID, "serializer", "serializer \"%s\" needs a .parse function",
                              copy->name);
    return tide_array_push(&serializers->all, copy) ? TIDE_OK : tide_error_no_memory(error);
}

tide_bytes tide_media_type(tide_bytes content_type)
{
    if (content_type.size == 0)
        return content_type;
    const char *start = content_type.data;
    const char *end = memchr(start, ';', content_type.size);
    if (!end)
        end = start + content_type.size;
    while (start < end && (*start == ' ' || *start == '\t'))
        start++;
    while (start < end && (end[-1] == ' ' || end[-1] == '\t'))
        end--;
    return (tide_bytes){start, (size_t)(end - start)};
}

static const tide_serializer *find_known_as(const tide_serializers *serializers, tide_bytes wanted)
{
    for (size_t at = serializers->all.count; at-- > 0;) {
        const tide_serializer *serializer = serializers->all.items[at];
        if (tide_text_equal_fold(tide_media_type(tide_text(serializer->content_type)), wanted))
            return serializer;
        for (const char *const *other = serializer->also_known_as; other && *other; other++)
            if (tide_text_equal_fold(tide_text(*other), wanted))
                return serializer;
    }
    return NULL;
}

const tide_serializer *tide_serializers_match(const tide_serializers *serializers, tide_bytes content_type)
{
    tide_bytes type = tide_media_type(content_type);
    const tide_serializer *exact = find_known_as(serializers, type);
    const char *plus = exact || type.size == 0 ? NULL : memrchr(type.data, '+', type.size);
    if (!plus)
        return exact;
    return find_known_as(serializers,
                         (tide_bytes){plus, type.size - (size_t)(plus - (const char *)type.data)});
}

const tide_serializer *tide_serializers_find(const tide_serializers *serializers, const char *name)
{
    for (size_t at = serializers->all.count; at-- > 0;)
        if (tide_text_equal_fold(tide_text(serializers->all.items[at]->name), tide_text(name)))
            return serializers->all.items[at];
    return tide_serializers_match(serializers, tide_text(name));
}
