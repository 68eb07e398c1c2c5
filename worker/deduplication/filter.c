/* A message claims its digest until it is settled. A duplicate that arrives meanwhile is postponed, and runs
 * if the first message fails. */
#include "deduplication/filter.h"

#define MIN_WAIT_MS 2
#define MAX_WAIT_MS 1000

/* Shared stores hold digests, so neither these seeds nor the hashing below may change. */
enum {
    OF_KEY = 1,
    OF_HEADER,
    OF_CLOUD_EVENT,
    OF_POSITION
};

static tide_digest digest_of(tide_bytes bytes, uint64_t seed)
{
    return XXH3_128bits_withSeed(bytes.data, bytes.size, seed);
}

static tide_digest identify(const tide_duplicate_filter *filter, const tide_ctx *ctx)
{
    tide_bytes given = filter->by_key ? tide_event_key(ctx) : tide_event_header(ctx, filter->header);
    if (given.size > 0)
        return digest_of(given, filter->by_key ? OF_KEY : OF_HEADER);
    const char *id = filter->by_key ? NULL : tide_cloud_attribute(ctx, "id");
    if (id && *id)
        return digest_of(tide_text(id),
                         tide_hash(tide_text(tide_cloud_attribute(ctx, "source")), OF_CLOUD_EVENT));
    /* Without an id, a message can be a duplicate only of itself. Its producer may have left out the time, so
     * the payload counts too. */
    return digest_of(tide_text(tide_event_fingerprint(ctx)), tide_hash(tide_event_payload(ctx), OF_POSITION));
}

static uint64_t hash_message(const char *fingerprint)
{
    return tide_hash(tide_text(fingerprint), 0);
}

static uint64_t hash_partition(const char *source, int32_t number)
{
    return tide_hash(tide_text(source), (uint64_t)number);
}

static tide_outcome admit(tide_ctx *ctx, tide_chain *next, void *data)
{
    tide_duplicate_filter *filter = data;
    tide_claim claim = {.digest = identify(filter, ctx),
                        .message = hash_message(tide_event_fingerprint(ctx)),
                        .partition = hash_partition(tide_event_source(ctx), tide_event_partition(ctx)),
                        .attempt = ctx,
                        .since_ns = tide_clock_ns(filter->clock)};
    pthread_mutex_lock(&filter->lock);
    bool seen = tide_seen_has(&filter->seen, claim.digest, claim.since_ns);
    const tide_claim *first = seen ? NULL : tide_claims_find(&filter->claims, claim.digest);
    int64_t wait_ms = first ? MIN_WAIT_MS + ((claim.since_ns - first->since_ns) / TIDE_NS_PER_MS / 2) : 0;
    bool claimed = !seen && !first && tide_claims_add(&filter->claims, claim);
    pthread_mutex_unlock(&filter->lock);
    if (first) /* the longer that has taken, the longer its duplicate is postponed */
        return tide_postpone(ctx, wait_ms < MAX_WAIT_MS ? wait_ms : MAX_WAIT_MS, "deduplication.pending",
                             "a message with the same id is not settled yet");
    if (!seen && !claimed)
        return tide_retry(ctx, "memory", "out of memory");

    tide_error error;
    if (claimed && filter->store && !tide_shared_store_query(filter->store, claim.digest, &seen, &error)) {
        if (filter->waits_for_store)
            return tide_postpone(ctx, MAX_WAIT_MS, "deduplication.store", "%s", error.message);
        seen = false;
    }
    if (!seen)
        return tide_next(ctx, next);
    tide_counter_add(filter->duplicates, 1);
    tide_ctx_log(ctx, TIDE_LOG_DEBUG, "skipped as a duplicate");
    return TIDE_SKIP;
}

/* The outcome is final only here, after outer middleware and error handlers have run. */
static void end_attempt(const tide_ctx *ctx, void *data)
{
    tide_duplicate_filter *filter = data;
    uint64_t message = hash_message(tide_event_fingerprint(ctx));
    pthread_mutex_lock(&filter->lock);
    tide_claim *claim = tide_claims_find_message(&filter->claims, message, ctx);
    if (claim && tide_ctx_outcome(ctx) == TIDE_ACK)
        claim->attempt = NULL;
    else if (claim)
        tide_claims_remove(&filter->claims, claim);
    pthread_mutex_unlock(&filter->lock);
}

/* An emit that the broker refuses still turns a success into a dead letter. */
static void settle(const tide_settlement *settlement, void *data)
{
    tide_duplicate_filter *filter = data;
    uint64_t message = hash_message(settlement->fingerprint);
    int64_t expires_ns = tide_time_after(tide_clock_ns(filter->clock), filter->window_ms);
    pthread_mutex_lock(&filter->lock);
    tide_claim *claim = tide_claims_find_message(&filter->claims, message, NULL);
    if (claim && settlement->outcome == TIDE_ACK) {
        tide_seen_add(&filter->seen, claim->digest, expires_ns);
        if (filter->store)
            tide_shared_store_add(filter->store, claim->digest);
    }
    if (claim)
        tide_claims_remove(&filter->claims, claim);
    pthread_mutex_unlock(&filter->lock);
}

/* The abandoned messages of a revoked partition are never settled, so their claims must be dropped. */
static void forget_partition(const tide_connector_event *event, void *data)
{
    tide_duplicate_filter *filter = data;
    pthread_mutex_lock(&filter->lock);
    tide_claims_remove_partition(&filter->claims, hash_partition(event->source, event->partition));
    pthread_mutex_unlock(&filter->lock);
}

void tide_duplicate_filter_install(tide_duplicate_filter *filter, tide_app *app)
{
    tide_add_middleware(app, "deduplicate", .run = admit, .data = filter, .consumer = filter->consumer);
    tide_add_hooks(app, .consumer = filter->consumer, .data = filter, .on_terminate = end_attempt,
                   .on_settled = settle, .on_revoked = forget_partition);
}
