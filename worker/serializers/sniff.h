/* Recognises payloads that are in another format than the one expected. */
#ifndef TIDE_SERIALIZERS_SNIFF_H
#define TIDE_SERIALIZERS_SNIFF_H

#include <tidemill/sys/serializer.h>

/* After `serializer` has refused a payload: puts in front of its error what the bytes seem to be, if known.
 */
void tide_sniff_format(const tide_serializer *serializer, tide_bytes payload, tide_error *error);

#endif
