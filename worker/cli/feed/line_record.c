/* Turns lines in the format of `tail` into records, and refuses whatever it would have to drop. */
#include "cli/feed/records.h"

#include "base/base64.h"
#include "base/text.h"
#include "serializers/formats.h"
#include "serializers/tree.h"

#define QUOTED_WIDTH 60

static const char *const field_names[] = {"destination",    "id",      "key",
                                          "key_base64",     "headers", "headers_base64",
                                          "payload_base64", "payload", "flat"};

static bool is_field(tide_bytes name)
{
    for (size_t i = 0; i < TIDE_COUNT_OF(field_names); i++)
        if (tide_bytes_equal(name, tide_text(field_names[i])))
            return true;
    return false;
}

static bool has_payload(const tide_value *object)
{
    return tide_value_get(object, "payload") || tide_value_get(object, "payload_base64");
}

bool tide_line_is_message(tide_bytes line, tide_arena *arena)
{
    static const char start[] = "{\"destination\":";
    static const char headers[] = "\"headers\"";
    if (!memmem(line.data, line.size, headers, strlen(headers)))
        return false;
    tide_value tree;
    if (tide_json_parse(line, arena, &tree, NULL) != TIDE_OK)
        return line.size >= strlen(start) && memcmp(line.data, start, strlen(start)) == 0;
    bool has_key = tide_value_get(&tree, "key") || tide_value_get(&tree, "key_base64");
    return tide_value_get(&tree, "headers") && has_payload(&tree) &&
           (has_key || tide_value_get(&tree, "destination"));
}

static tide_status refuse(tide_error *error, const char *field, const char *reason)
{
    return tide_error_set(error, TIDE_INVALID, "line.invalid", "\"%s\" %s", field, reason);
}

static tide_status decode(const tide_value *value, const char *field, tide_arena *arena, tide_bytes *bytes,
                          tide_error *error)
{
    *bytes = (tide_bytes){0};
    if (value->kind == TIDE_VALUE_NULL)
        return TIDE_OK;
    if (value->kind != TIDE_VALUE_STRING)
        return refuse(error, field, "is not base64");
    unsigned char *decoded = tide_arena_take(arena, TIDE_BASE64_ROOM((size_t)value->size));
    if (!decoded)
        return tide_error_no_memory(error);
    bytes->data = decoded;
    return tide_base64_decode(tide_value_bytes(value), decoded, &bytes->size)
               ? TIDE_OK
               : refuse(error, field, "is not base64");
}

static tide_status read_bytes(const tide_value *object, const char *field, const char *encoded_field,
                              tide_arena *arena, tide_bytes *bytes, tide_error *error)
{
    const tide_value *plain = tide_value_get(object, field);
    const tide_value *encoded = tide_value_get(object, encoded_field);
    if (plain && encoded)
        return refuse(error, encoded_field, "stands beside its plain form; keep one of the two");
    if (encoded)
        return decode(encoded, encoded_field, arena, bytes, error);
    return plain ? tide_value_to_json(plain, arena, bytes, error) : TIDE_OK;
}

static tide_status read_headers(const tide_value *object, tide_arena *arena, tide_record *record,
                                tide_error *error)
{
    const tide_value *pairs = tide_value_get(object, "headers_base64");
    const tide_value *all = pairs ? pairs : tide_value_get(object, "headers");
    if (!all || (!pairs && all->kind == TIDE_VALUE_NULL))
        return TIDE_OK;
    if (all->kind != (pairs ? TIDE_VALUE_ARRAY : TIDE_VALUE_OBJECT))
        return pairs ? refuse(error, "headers_base64", "is not a list")
                     : refuse(error, "headers", "is not an object");
    tide_header *headers = tide_arena_alloc(arena, (all->size + (size_t)1) * sizeof *headers);
    if (!headers)
        return tide_error_no_memory(error);
    record->headers = headers;
    record->header_count = all->size;

    tide_status status = TIDE_OK;
    for (uint32_t i = 0; i < all->size && status == TIDE_OK; i++) {
        const tide_value *pair = pairs ? &pairs->items[i] : NULL;
        if (!pair) {
            headers[i].name = tide_value_bytes(&all->members[i].key);
            status = tide_value_to_json(&all->members[i].value, arena, &headers[i].value, error);
        } else if (pair->kind != TIDE_VALUE_ARRAY || pair->size != 2 ||
                   pair->items[0].kind != TIDE_VALUE_STRING) {
            status = refuse(error, "headers_base64", "has an item that is not a [name, value] pair");
        } else {
            status = decode(&pair->items[0], "headers_base64", arena, &headers[i].name, error);
            if (status == TIDE_OK)
                status = decode(&pair->items[1], "headers_base64", arena, &headers[i].value, error);
        }
    }
    return status;
}

static tide_status check_fields(const tide_value *tree, tide_error *error)
{
    if (tree->kind != TIDE_VALUE_OBJECT)
        return tide_error_set(error, TIDE_INVALID, "line.invalid", "this is not a JSON object");
    for (uint32_t i = 0; i < tree->size; i++) {
        if (is_field(tide_value_bytes(&tree->members[i].key)))
            continue;
        tide_buffer name = {0};
        tide_buffer_add_visible(&name, tide_value_bytes(&tree->members[i].key), QUOTED_WIDTH);
        refuse(error, tide_buffer_text(&name),
               "is not a field of a message; for payloads, use --format payloads");
        tide_buffer_free(&name);
        return TIDE_INVALID;
    }
    const tide_value *flat = tide_value_get(tree, "flat");
    if (flat && flat->kind != TIDE_VALUE_BOOL)
        return refuse(error, "flat", "is neither true nor false");
    return has_payload(tree) ? TIDE_OK
                             : refuse(error, "payload", "is missing; for a tombstone, make it null");
}

tide_status tide_line_to_record(tide_bytes line, tide_arena *arena, tide_record *record, tide_error *error)
{
    *record = (tide_record){0};
    if (!tide_utf8_valid(line))
        return tide_error_set(error, TIDE_INVALID, "line.invalid",
                              "this is not UTF-8; save the file as UTF-8");
    tide_value tree;
    tide_status status = tide_json_parse(line, arena, &tree, error);
    if (status != TIDE_OK || (status = check_fields(&tree, error)) != TIDE_OK ||
        (status = read_bytes(&tree, "key", "key_base64", arena, &record->key, error)) != TIDE_OK ||
        (status = read_bytes(&tree, "payload", "payload_base64", arena, &record->payload, error)) !=
            TIDE_OK ||
        (status = read_headers(&tree, arena, record, error)) != TIDE_OK)
        return status;
    const tide_value *flat = tide_value_get(&tree, "flat");
    if (!flat || !flat->boolean)
        return TIDE_OK;
    record->flags = TIDE_MESSAGE_FLAT;
    return record->payload.data ? refuse(error, "flat", "goes with a null payload") : TIDE_OK;
}
