/* Finds the key that --key-field names in a payload. */
#ifndef TIDE_CLI_FEED_KEY_H
#define TIDE_CLI_FEED_KEY_H

#include <tidemill/sys/support.h>

/* `field` may be dotted, to reach into an object. The key lives in the arena; it is left as it is if the
 * payload is not JSON or lacks the field. Fails only when memory runs out. */
tide_status tide_feed_key_find(tide_bytes payload, const char *field, tide_arena *arena, tide_bytes *key,
                               tide_error *error);

#endif
