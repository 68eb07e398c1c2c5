/* What the fuzzers of payloads hold a message to. */
#ifndef TIDE_TESTS_FUZZ_BINDING_H
#define TIDE_TESTS_FUZZ_BINDING_H

#include "base/arena.h"
#include "base/text.h"
#include "fuzz/fuzz.h"
#include "serializers/codec.h"
#include "support/bind_paths.h"
#include "support/sample.h"

#include <tidemill/emit.h>

/* What was written can be read, and is then written the same. */
static inline void fuzz_rewrite(tide_codec *codec, const void *sample, const char *type, tide_arena *arena)
{
    const tide_schema *schema = TIDE_SCHEMA_OF(Sample);
    tide_message message = {TIDE_HEADERS(TIDE_HEADER("content-type", type))};
    if (tide_codec_encode(codec, schema, sample, &type, arena, &message.payload, NULL) != TIDE_OK)
        return; /* such as NaN in JSON */
    tide_bytes again;
    REQUIRE(tide_codec_decode(codec, &message, schema, arena, &sample, NULL) == TIDE_OK);
    REQUIRE(tide_codec_encode(codec, schema, sample, &type, arena, &again, NULL) == TIDE_OK);
    REQUIRE(tide_bytes_equal(message.payload, again));
}

/* The binder's fast paths give what its general path gives. */
static inline void fuzz_compare_paths(tide_codec *codec, const tide_message *message, tide_arena *arena)
{
    const tide_value *tree;
    if (tide_codec_decode_tree(codec, message, arena, &tree, NULL) != TIDE_OK)
        return;
    for (tide_leaves leaves = TIDE_LEAVES_TYPED; leaves <= TIDE_LEAVES_TEXT; leaves++)
        REQUIRE(compare_bind_paths(TIDE_SCHEMA_OF(Sample), tree, leaves, arena) != PATHS_DIFFER);
}

/* It binds and can be passed on, or is refused in words that a log can carry. */
static inline void fuzz_bind(const tide_message *message)
{
    static tide_codec *codec;
    static tide_serializers *serializers;
    if (!serializers) {
        serializers = tide_serializers_create();
        REQUIRE(serializers != NULL);
        codec = tide_codec_create(&(tide_codec_options){.serializers = serializers});
        REQUIRE(codec != NULL);
    }
    tide_arena arena = {0};
    tide_error error;
    const void *sample;
    tide_status status = tide_codec_decode(codec, message, TIDE_SCHEMA_OF(Sample), &arena, &sample, &error);
    if (status == TIDE_OK) {
        fuzz_rewrite(codec, sample, "application/json", &arena);
        fuzz_rewrite(codec, sample, "application/msgpack", &arena);
    } else {
        REQUIRE(status == TIDE_INVALID && tide_error_is(&error, "payload"));
        REQUIRE(error.message[0] && tide_utf8_valid(tide_text(error.message)));
    }
    fuzz_compare_paths(codec, message, &arena);
    tide_codec_cloud_attribute(codec, message, "type", &arena);
    tide_arena_free(&arena);
}

#endif
