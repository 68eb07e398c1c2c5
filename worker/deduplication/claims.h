/* The digests of messages that are not settled yet: they run, or wait for the broker to confirm their emits.
 * There are no more of them than messages in flight. One thread at a time. */
#ifndef TIDE_DEDUPLICATION_CLAIMS_H
#define TIDE_DEDUPLICATION_CLAIMS_H

#include "base/arena.h"
#include "deduplication/digest.h"

typedef struct tide_claim {
    tide_digest digest;
    uint64_t message;        /* a hash of its fingerprint, by which a settlement names it */
    uint64_t partition;      /* a hash of its source and number */
    const tide_ctx *attempt; /* NULL once the attempt has succeeded */
    int64_t since_ns;
    struct tide_claim *next_by_digest;
    struct tide_claim *next_by_message;
} tide_claim;

typedef struct tide_claims {
    tide_claim **by_digest;
    tide_claim **by_message;
    tide_claim *free_list;
    tide_arena arena; /* holds the claims */
    size_t mask;
    uint64_t seed;
} tide_claims;

/* Returns false when memory runs out; free it in that case too. */
bool tide_claims_init(tide_claims *claims, size_t expected);
void tide_claims_free(tide_claims *claims);

/* Both give NULL for none. */
tide_claim *tide_claims_find(const tide_claims *claims, tide_digest digest);
tide_claim *tide_claims_find_message(const tide_claims *claims, uint64_t message, const tide_ctx *attempt);

/* False when memory runs out. */
bool tide_claims_add(tide_claims *claims, tide_claim claim);

void tide_claims_remove(tide_claims *claims, tide_claim *claim);

/* Removes the partition's claims whose attempt has ended. */
void tide_claims_remove_partition(tide_claims *claims, uint64_t partition);

#endif
