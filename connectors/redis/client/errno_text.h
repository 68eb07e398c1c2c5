/* The text of an error number, on any C library. */
#ifndef TIDE_REDIS_CLIENT_ERRNO_TEXT_H
#define TIDE_REDIS_CLIENT_ERRNO_TEXT_H

#include <string.h>

/* glibc's strerror_r returns the text, which may be elsewhere; POSIX's fills the buffer. */
static inline const char *tide_redis_errno_text(int number, char *buffer, size_t size)
{
#ifdef __GLIBC__
    return strerror_r(number, buffer, size);
#else
    return strerror_r(number, buffer, size) == 0 ? buffer : "unknown error";
#endif
}

#endif
