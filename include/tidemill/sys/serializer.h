/* Adding a payload format. A serializer turns bytes into a tree and back. Tidemill binds the tree to the
 * schema, so defaults, limits and error paths are the same in every format. */
#ifndef TIDEMILL_SYS_SERIALIZER_H
#define TIDEMILL_SYS_SERIALIZER_H

#include <tidemill/schema.h>
#include <tidemill/sys/support.h>

TIDE_BEGIN_DECLS

/* What one call of a serializer works with. Valid during that call. */
typedef struct tide_serializer_call {
    void *data;                /* the serializer's */
    void *state;               /* what `open` returned, or NULL */
    const tide_schema *schema; /* of the payload, for formats that need it; NULL when a tree is asked for */
    size_t max_depth;          /* of containers within containers */
    tide_arena *arena;         /* for the result */
    tide_error *error;         /* never NULL */
} tide_serializer_call;

/* Copied when it is added; the strings and `data` must outlive the app. The functions run on many threads
 * at once. They return TIDE_INVALID when the payload or the tree is at fault: that is never retried. */
typedef struct tide_serializer {
    size_t struct_size;
    tide_location location;
    const char *name;                 /* for `consumers.NAME.serializer` */
    const char *content_type;         /* sent with what it writes */
    const char *const *also_known_as; /* more content types, or suffixes such as "+json"; ends in NULL */
    bool binary; /* it has a type for bytes; otherwise a field of bytes reads a string as base64 */
    void *data;

    /* Optional. State that one thread uses at a time, made at first use. NULL when memory runs out. */
    void *(*open)(void *data);
    void (*close)(void *state);

    /* The payload is never null. The tree may point into it, into the arena and at constants. */
    tide_status (*parse)(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);

    /* Optional. The payload lives in the arena. */
    tide_status (*write)(const tide_serializer_call *call, const tide_value *tree, tide_bytes *payload);
} tide_serializer;

/* tide_add_serializer(app, "cbor", .content_type = "application/cbor", .parse = parse, .write = write)
 * The last one added wins a name or a content type. Call while the app registers or boots, on that thread;
 * errors are reported together at start-up. */
#define tide_add_serializer(app, ...) \
    tide_add_serializer_with(app, TIDE_OPTIONS(tide_serializer, .location = TIDE_HERE, .name = __VA_ARGS__))
TIDE_API void tide_add_serializer_with(tide_app *app, const tide_serializer *serializer);

/* The built-in JSON reader, for envelopes. TIDE_INVALID unless the text, after any byte-order mark, is
 * exactly one value, of under 2 GiB and at most 1,024 levels. The tree lives wholly in the arena. Each call
 * sets up a parser, which takes several allocations. Any thread; `error` may be NULL. */
TIDE_API tide_status tide_json_parse(tide_bytes text, tide_arena *arena, tide_value *tree, tide_error *error);

/* A value as the text of a key or a header: a string as it is, null as null bytes, and anything else as JSON
 * in the arena. The text ends in a NUL. TIDE_INVALID for what JSON cannot express, such as NaN. */
TIDE_API tide_status tide_value_to_json(const tide_value *value, tide_arena *arena, tide_bytes *text,
                                        tide_error *error);

TIDE_END_DECLS

#endif
