/* Which serializer a content type names. */
#ifndef TIDE_SERIALIZERS_REGISTRY_H
#define TIDE_SERIALIZERS_REGISTRY_H

#include "serializers/codec.h"

/* A content type without its parameters and the spaces around it. */
tide_bytes tide_media_type(tide_bytes content_type);

/* An exact match, else one by suffix, else NULL. */
const tide_serializer *tide_serializers_match(const tide_serializers *serializers, tide_bytes content_type);

/* The built-in JSON serializer, even if the app has overridden it. */
const tide_serializer *tide_serializers_json(const tide_serializers *serializers);

#endif
