/* The layouts of a CloudEvent. In structured mode one document, the envelope, holds the attributes and the
 * data; in binary mode the attributes are headers. */
#ifndef TIDE_SERIALIZERS_ENVELOPE_H
#define TIDE_SERIALIZERS_ENVELOPE_H

#include "serializers/schema/bind.h"

bool tide_is_envelope_type(tide_bytes content_type);

/* The data is either a tree or bytes for the serializer of `datacontenttype`. An event may have neither. */
typedef struct tide_envelope {
    uint8_t specversion;
    const char *id;
    const char *source;
    const char *type;
    const char *datacontenttype; /* NULL if the event names none */
    const tide_value *data;
    tide_bytes data_base64;
} tide_envelope;

/* Checks the required attributes and finds the data. */
tide_status tide_envelope_open(const tide_value *document, tide_schema_cache *cache, tide_arena *arena,
                               tide_envelope *envelope, tide_error *error);

/* An attribute in binary mode; null if the message has none. */
tide_bytes tide_attribute_in_headers(const tide_message *message, const char *name);

#endif
