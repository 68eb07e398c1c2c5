/* The secrets that a logger masks. Any thread may call. Their lock is never held while a line is written, so
 * masking waits for no slow writer. */
#ifndef TIDE_BASE_LOG_SECRETS_H
#define TIDE_BASE_LOG_SECRETS_H

#include <pthread.h>
#include <tidemill/log.h>

enum {
    TIDE_SECRETS_PER_OWNER = 32
};

typedef struct tide_log_secrets {
    pthread_rwlock_t lock;
    _Atomic(struct tide_log_secret *) newest; /* read without the lock only to see that there is none */
} tide_log_secrets;

bool tide_log_secrets_add(tide_log_secrets *secrets, const void *owner, const char *secret);

/* Replaces each run of secrets, overlapping ones too, with up to three stars. Returns the new size. */
size_t tide_log_secrets_mask(tide_log_secrets *secrets, char *text, size_t size);

void tide_log_secrets_free(tide_log_secrets *secrets);

/* As tide_logger_hide, for a credential that is rotated: only an owner's latest TIDE_SECRETS_PER_OWNER stay
 * masked. A secret with a NULL owner stays masked permanently. False when memory runs out. */
bool tide_logger_hide_for(tide_logger *logger, const void *owner, const char *secret);

#endif
