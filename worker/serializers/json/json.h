/* Writes a tree as JSON, for callers that have no codec. Any thread. */
#ifndef TIDE_SERIALIZERS_JSON_JSON_H
#define TIDE_SERIALIZERS_JSON_JSON_H

#include <tidemill/sys/serializer.h>

/* Writes one line without spaces into the arena, with a NUL after its end. Bytes become base64 and timestamps
 * RFC 3339. Returns TIDE_INVALID for what JSON cannot express, such as NaN. */
tide_status tide_json_write(const tide_value *tree, tide_arena *arena, tide_bytes *text, tide_error *error);

#endif
