/* How the pipeline reaches the serializers: it picks one by content type and keeps its per-thread state. */
#ifndef TIDE_SERIALIZERS_CODEC_H
#define TIDE_SERIALIZERS_CODEC_H

#include <tidemill/sys/message.h>
#include <tidemill/sys/serializer.h>

/* An app's serializers, the built-in ones included. Read-only once it has booted. */
typedef struct tide_serializers tide_serializers;

/* NULL when memory runs out. */
tide_serializers *tide_serializers_create(void);
void tide_serializers_destroy(tide_serializers *serializers);
tide_status tide_serializers_add(tide_serializers *serializers, const tide_serializer *serializer,
                                 tide_error *error);

/* By name ("json") or content type; NULL if there is none. */
const tide_serializer *tide_serializers_find(const tide_serializers *serializers, const char *name);

/* A content type without its parameters and the spaces around it. */
tide_bytes tide_media_type(tide_bytes content_type);

/* An exact match, else one by suffix, else NULL. */
const tide_serializer *tide_serializers_match(const tide_serializers *serializers, tide_bytes content_type);

/* The built-in JSON serializer, even if the app has overridden it. */
extern const tide_serializer *const tide_json_serializer;

/* Checks a schema and the schemas that it nests. */
tide_status tide_schema_check(const tide_schema *schema, tide_error *error);

#define TIDE_DEFAULT_PAYLOAD_BYTES ((size_t)512 << 20) /* the most that Redis takes by default */
#define TIDE_DEFAULT_PAYLOAD_DEPTH ((size_t)64)

typedef struct tide_codec_options {
    const tide_serializers *serializers;
    const tide_serializer *fallback; /* for a message that names no content type; default: JSON */
    size_t max_payload_bytes;        /* 0 for the default */
    size_t max_payload_depth;        /* 0 for the default */
} tide_codec_options;

/* For one thread at a time. What it returns lives in the given arena or in the message, never in the codec.
 * TIDE_INVALID means that the payload or the value is invalid, so a retry cannot help. */
typedef struct tide_codec tide_codec;

/* NULL when memory runs out. */
tide_codec *tide_codec_create(const tide_codec_options *options);
void tide_codec_destroy(tide_codec *codec);

tide_status tide_codec_decode(tide_codec *codec, const tide_message *message, const tide_schema *schema,
                              tide_arena *arena, const void **value, tide_error *error);
tide_status tide_codec_decode_tree(tide_codec *codec, const tide_message *message, tide_arena *arena,
                                   const tide_value **tree, tide_error *error);

/* `*content_type` picks the serializer; when NULL, it is set to the fallback's. */
tide_status tide_codec_encode(tide_codec *codec, const tide_schema *schema, const void *value,
                              const char **content_type, tide_arena *arena, tide_bytes *payload,
                              tide_error *error);

/* An attribute of a CloudEvent, in binary or structured mode; null if the message has none. */
tide_bytes tide_codec_cloud_attribute(tide_codec *codec, const tide_message *message, const char *name,
                                      tide_arena *arena);

#endif
