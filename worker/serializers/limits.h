/* The highest values of the payload limits: a tree counts in 32 bits, and each level takes some stack. */
#ifndef TIDE_SERIALIZERS_LIMITS_H
#define TIDE_SERIALIZERS_LIMITS_H

#include <stddef.h>
#include <stdint.h>

#define TIDE_PAYLOAD_BYTES_LIMIT ((size_t)INT32_MAX)
#define TIDE_PAYLOAD_DEPTH_LIMIT ((size_t)1024)

#endif
