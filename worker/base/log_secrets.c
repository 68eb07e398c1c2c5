/* Keeps a logger's secrets, and masks them in a text. */
#include "base/log_secrets.h"

#include <assert.h>
#include <stdlib.h>

enum {
    MASK_SIZE = 3,
    MIN_PREFIX_SIZE = 4 /* a shorter prefix would match too many ordinary words */
};

typedef struct tide_log_secret {
    struct tide_log_secret *next;
    const void *owner;
    size_t size;
    char text[];
} log_secret;

/* Removes an earlier copy of the newest secret, and its owner's oldest secrets beyond the limit. */
static void drop_older(log_secret *newest)
{
    size_t kept = 1;
    for (log_secret **link = &newest->next, *older; (older = *link);) {
        if (older->owner == newest->owner &&
            (strcmp(older->text, newest->text) == 0 || (older->owner && ++kept > TIDE_SECRETS_PER_OWNER))) {
            *link = older->next;
            free(older);
        } else {
            link = &older->next;
        }
    }
}

bool tide_log_secrets_add(tide_log_secrets *secrets, const void *owner, const char *secret)
{
    size_t size = strlen(secret);
    log_secret *added = malloc(sizeof *added + size + 1);
    if (!added)
        return false;
    *added = (log_secret){.owner = owner, .size = size};
    memcpy(added->text, secret, size + 1);
    pthread_rwlock_wrlock(&secrets->lock);
    added->next = secrets->newest;
    secrets->newest = added;
    drop_older(added);
    pthread_rwlock_unlock(&secrets->lock);
    return true;
}

/* How many bytes at the start of `text` are the secret: all of it, or a prefix that is followed by an
 * ellipsis. An error's text is truncated long before it is masked. */
static size_t secret_size_at(const log_secret *secret, const char *text, size_t size)
{
    assert(secret->size > 0);
    size_t prefix_size = 0;
    for (size_t same = 0; same < size; same++) {
        if (same >= MIN_PREFIX_SIZE && size - same >= 3 && memcmp(text + same, "...", 3) == 0)
            prefix_size = same;
        if (text[same] != secret->text[same])
            break;
        if (same + 1 == secret->size)
            return secret->size;
    }
    return prefix_size;
}

size_t tide_log_secrets_mask(tide_log_secrets *secrets, char *text, size_t size)
{
    if (!secrets->newest)
        return size;
    pthread_rwlock_rdlock(&secrets->lock);
    size_t kept = 0;
    size_t covered_until = 0;
    size_t stars = 0;
    for (size_t at = 0; at < size; at++) {
        for (const log_secret *secret = secrets->newest; secret; secret = secret->next) {
            size_t end = at + secret_size_at(secret, text + at, size - at);
            if (end > covered_until)
                covered_until = end;
        }
        if (at >= covered_until) {
            text[kept++] = text[at];
            stars = 0;
        } else if (stars++ < MASK_SIZE) {
            text[kept++] = '*';
        }
    }
    pthread_rwlock_unlock(&secrets->lock);
    return kept;
}

void tide_log_secrets_free(tide_log_secrets *secrets)
{
    for (log_secret *secret = secrets->newest, *next; secret; secret = next) {
        next = secret->next;
        free(secret);
    }
    pthread_rwlock_destroy(&secrets->lock);
}
