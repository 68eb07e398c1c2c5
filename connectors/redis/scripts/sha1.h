/* SHA-1, by which EVALSHA names a script. OpenSSL's would cost a worker without TLS 2 MiB to initialise. */
#ifndef TIDE_REDIS_SCRIPTS_SHA1_H
#define TIDE_REDIS_SCRIPTS_SHA1_H

#include <tidemill/core.h>

enum {
    TIDE_REDIS_SHA1_SIZE = 40
};

/* Writes lower-case hex digits, and no NUL. */
void tide_redis_sha1(tide_bytes text, char hex[TIDE_REDIS_SHA1_SIZE]);

#endif
