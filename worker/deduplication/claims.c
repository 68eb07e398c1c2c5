/* Two hash tables over the same claims, which are reused and not freed. */
#include "deduplication/claims.h"

#include <assert.h>
#include <stdlib.h>

#define MAX_BUCKETS (1 << 16)

bool tide_claims_init(tide_claims *claims, size_t expected)
{
    *claims = (tide_claims){.mask = tide_bucket_mask(expected < MAX_BUCKETS ? expected : MAX_BUCKETS),
                            .seed = tide_random_seed()};
    claims->by_digest = calloc(claims->mask + 1, sizeof(tide_claim *));
    claims->by_message = calloc(claims->mask + 1, sizeof(tide_claim *));
    return claims->by_digest && claims->by_message;
}

void tide_claims_free(tide_claims *claims)
{
    tide_arena_free(&claims->arena);
    free(claims->by_digest);
    free(claims->by_message);
}

static tide_claim **link_to_digest(const tide_claims *claims, tide_digest digest)
{
    tide_claim **link = &claims->by_digest[tide_digest_hash(digest, claims->seed) & claims->mask];
    while (*link && !XXH128_isEqual((*link)->digest, digest))
        link = &(*link)->next_by_digest;
    return link;
}

tide_claim *tide_claims_find(const tide_claims *claims, tide_digest digest)
{
    return *link_to_digest(claims, digest);
}

tide_claim *tide_claims_find_message(const tide_claims *claims, uint64_t message, const tide_ctx *attempt)
{
    tide_claim *claim = claims->by_message[message & claims->mask];
    while (claim && (claim->message != message || claim->attempt != attempt))
        claim = claim->next_by_message;
    return claim;
}

bool tide_claims_add(tide_claims *claims, tide_claim claim)
{
    assert(claim.attempt);
    assert(!tide_claims_find(claims, claim.digest));
    tide_claim *added = claims->free_list;
    if (added)
        claims->free_list = added->next_by_digest;
    else if (!(added = tide_arena_take(&claims->arena, sizeof *added)))
        return false;
    tide_claim **by_message = &claims->by_message[claim.message & claims->mask];
    *added = claim;
    added->next_by_digest = NULL;
    added->next_by_message = *by_message;
    *by_message = *link_to_digest(claims, claim.digest) = added;
    return true;
}

void tide_claims_remove(tide_claims *claims, tide_claim *claim)
{
    assert(tide_claims_find(claims, claim->digest) == claim);
    *link_to_digest(claims, claim->digest) = claim->next_by_digest;
    tide_claim **link = &claims->by_message[claim->message & claims->mask];
    while (*link != claim)
        link = &(*link)->next_by_message;
    *link = claim->next_by_message;
    claim->next_by_digest = claims->free_list;
    claims->free_list = claim;
}

void tide_claims_remove_partition(tide_claims *claims, uint64_t partition)
{
    for (size_t i = 0; i <= claims->mask; i++) {
        for (tide_claim *claim = claims->by_digest[i], *next; claim; claim = next) {
            next = claim->next_by_digest;
            if (claim->partition == partition && !claim->attempt)
                tide_claims_remove(claims, claim);
        }
    }
}
