/* Recognises payloads that are in another format than the one expected. */
#ifndef TIDE_SERIALIZERS_SNIFF_H
#define TIDE_SERIALIZERS_SNIFF_H

#include <tidemill/sys/serializer.h>

/* After `serializer` has failed, this prefixes the error with the format that the payload seems to have. */
void tide_sniff_format(const tide_serializer *serializer, tide_bytes payload, tide_error *error);

#endif
