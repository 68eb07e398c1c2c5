/* The built-in formats, as the functions of a tide_serializer. */
#ifndef TIDE_SERIALIZERS_FORMATS_H
#define TIDE_SERIALIZERS_FORMATS_H

#include "serializers/limits.h"

#include <tidemill/sys/serializer.h>

tide_status tide_json_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);
tide_status tide_json_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                tide_bytes *payload);

tide_status tide_msgpack_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);
tide_status tide_msgpack_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                   tide_bytes *payload);

tide_status tide_raw_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);
tide_status tide_raw_from_tree(const tide_serializer_call *call, const tide_value *tree, tide_bytes *payload);

#endif
