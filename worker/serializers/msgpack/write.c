/* Writes a tree as MessagePack, with msgpack-c's packer. */
#include "serializers/formats.h"
#include "serializers/tree.h"

#include <msgpack.h>

static bool write_value(msgpack_packer *packer, const tide_value *value, size_t depth_left);

static int append(void *output, const char *data, size_t size)
{
    /* Most of what the packer sends is one byte, which a constant size stores without a call. */
    return (size == 1 ? tide_output_add(output, data, 1) : tide_output_add(output, data, size)) ? 0 : -1;
}

static bool write_decimal(msgpack_packer *packer, const tide_value *value)
{
    tide_output *output = packer->data;
    tide_int128 integer;
    if (tide_number_scale(value, 0, &integer) == TIDE_FITS && integer >= INT64_MIN && integer <= UINT64_MAX) {
        tide_value number = tide_value_of_int128(integer);
        return write_value(packer, &number, 0);
    }
    double real;
    if (tide_number_to_real(value, sizeof real, &real) == TIDE_FITS &&
        tide_number_round_trips((tide_bytes){value->text, value->size}, real))
        return msgpack_pack_double(packer, real) == 0;
    return tide_value_error_expected(&output->failure, value, "a number that MessagePack can hold");
}

static bool write_container(msgpack_packer *packer, const tide_value *value, size_t depth_left)
{
    tide_output *output = packer->data;
    if (depth_left == 0)
        return tide_value_error_too_deep(&output->failure, output->call->max_depth);
    if (value->kind == TIDE_VALUE_ARRAY) {
        if (msgpack_pack_array(packer, value->size) != 0)
            return false;
        for (size_t at = 0; at < value->size; at++)
            if (!write_value(packer, &value->items[at], depth_left - 1))
                return tide_value_error_in_item(&output->failure, at);
        return true;
    }
    if (msgpack_pack_map(packer, value->size) != 0)
        return false;
    for (size_t at = 0; at < value->size; at++) {
        const tide_member *member = &value->members[at];
        if (!write_value(packer, &member->key, depth_left - 1) ||
            !write_value(packer, &member->value, depth_left - 1))
            return tide_value_error_in_member(&output->failure, &member->key);
    }
    return true;
}

static bool write_value(msgpack_packer *packer, const tide_value *value, size_t depth_left)
{
    tide_output *output = packer->data;
    switch (value->kind) {
    case TIDE_VALUE_NULL:
        return msgpack_pack_nil(packer) == 0;
    case TIDE_VALUE_BOOL:
        return (value->boolean ? msgpack_pack_true(packer) : msgpack_pack_false(packer)) == 0;
    case TIDE_VALUE_INT:
        return msgpack_pack_int64(packer, value->integer) == 0;
    case TIDE_VALUE_UINT:
        return msgpack_pack_uint64(packer, value->unsigned_integer) == 0;
    case TIDE_VALUE_FLOAT:
        return (value->size == sizeof(float) ? msgpack_pack_float(packer, (float)value->real)
                                             : msgpack_pack_double(packer, value->real)) == 0;
    case TIDE_VALUE_DECIMAL:
        return write_decimal(packer, value);
    case TIDE_VALUE_STRING:
        return msgpack_pack_str(packer, value->size) == 0 &&
               tide_output_add(output, value->text, value->size);
    case TIDE_VALUE_BYTES:
        return msgpack_pack_bin(packer, value->size) == 0 &&
               tide_output_add(output, value->bytes, value->size);
    case TIDE_VALUE_TIMESTAMP:
        return msgpack_pack_timestamp(packer, &(msgpack_timestamp){value->seconds, value->size}) == 0;
    case TIDE_VALUE_EXTENSION:
        if (value->size == 0)
            break;
        return msgpack_pack_ext(packer, value->size - 1, (int8_t)value->bytes[0]) == 0 &&
               tide_output_add(output, value->bytes + 1, value->size - 1);
    case TIDE_VALUE_ARRAY:
    case TIDE_VALUE_OBJECT:
        return write_container(packer, value, depth_left);
    }
    return tide_value_error_expected(&output->failure, value, "a value that MessagePack can hold");
}

tide_status tide_msgpack_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                   tide_bytes *payload)
{
    tide_output output;
    tide_output_begin(&output, call);
    msgpack_packer packer;
    msgpack_packer_init(&packer, &output, append);
    write_value(&packer, tree, call->max_depth);
    return tide_output_end(&output, payload);
}
