/* JSON text to trees and back, for those who have no codec. Any thread. */
#ifndef TIDE_SERIALIZERS_JSON_JSON_H
#define TIDE_SERIALIZERS_JSON_JSON_H

#include <tidemill/sys/serializer.h>

/* Skips a byte-order mark. The tree lives wholly in the arena. TIDE_INVALID if the text is not JSON.
 * Sets up a parser for each call, so it is not for the hot path. */
tide_status tide_json_parse(tide_bytes text, tide_arena *arena, tide_value *tree, tide_error *error);

/* One line without spaces, in the arena, with a NUL after its end. Bytes become base64 and timestamps
 * RFC 3339. TIDE_INVALID for what JSON cannot say, such as NaN. */
tide_status tide_json_write(const tide_value *tree, tide_arena *arena, tide_bytes *text, tide_error *error);

/* Strings become text as they are, other values as JSON; null stays null. The text ends in a NUL. */
tide_status tide_value_to_json(const tide_value *value, tide_arena *arena, tide_bytes *text,
                               tide_error *error);

#endif
