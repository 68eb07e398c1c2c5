/* What must happen on the server in one step. Each function writes one EVAL or EVALSHA, on one key. */
#ifndef TIDE_REDIS_SCRIPTS_SCRIPTS_H
#define TIDE_REDIS_SCRIPTS_SCRIPTS_H

#include "redis/client/client.h"

/* A worker, as a group knows it on one stream. */
typedef struct tide_redis_member {
    const char *stream;
    const char *group;
    const char *name;
} tide_redis_member;

typedef enum tide_redis_own_entries {
    TIDE_REDIS_OWN_IF_IDLE,   /* like anybody's */
    TIDE_REDIS_OWN_UNSEEN,    /* all of them; their reply was lost, so no handler has had them */
    TIDE_REDIS_OWN_INHERITED, /* all of them; an earlier process left them without a word */
} tide_redis_own_entries;

typedef struct tide_redis_claim {
    tide_position after;
    tide_redis_own_entries own;
    int64_t min_idle_ms;
    size_t count;
    size_t bytes; /* the last entry may pass it */
} tide_redis_claim;

/* Takes pending entries, in order. Replies [the id to go on after, or "" at the end; entries]. An entry is
 * [id; fields, or nil if it was deleted; earlier silent deliveries; 1 if it was a silent consumer's]. */
void tide_redis_script_claim(tide_redis_call *call, const tide_redis_member *member,
                             const tide_redis_claim *claim);

enum tide_redis_renewal {
    TIDE_REDIS_RENEWED = '.',
    TIDE_REDIS_CLAIMED_BY_OTHER = 't', /* another consumer has it, or has finished it */
    TIDE_REDIS_DELETED = 'd',          /* it is in neither the stream nor the pending list */
};

/* Resets the idle time of those that are still the member's, of `count` ids that must follow. Replies with
 * one tide_redis_renewal character for each. */
void tide_redis_script_renew(tide_redis_call *call, const tide_redis_member *member, size_t count);

/* The next two also audit the group. An audit is [how many entries were trimmed before the group read them;
 * its last delivered id; the oldest id left, or nil], or [0] before Redis 7. Each loss is in one audit only.
 */

/* Frees some of the member's pending entries for others to take at once, and removes the member after the
 * last. Replies [1 if there may be more; how many had been deleted; after the last, an audit]. */
void tide_redis_script_hand_back(tide_redis_call *call, const tide_redis_member *member);

/* Shows that the member lives, and removes consumers that have nothing and have long been silent. Replies
 * [the lag; the idle time of the liveliest other consumer, or -1; 1 if nothing is pending or unread; an
 * audit]. `trim_checked_id` is the last delivered id of the previous audit, which spares an idle group a
 * write. */
void tide_redis_script_group_stats(tide_redis_call *call, const tide_redis_member *member,
                                   int64_t forget_after_ms, tide_position trim_checked_id);

/* Creates the group at the stream's end. Replies [how many entries it skips; the last of them, if any]. */
void tide_redis_script_create_at_end(tide_redis_call *call, const tide_redis_member *member);

/* Replies with the number of entries that the group has yet to finish. Where the server cannot tell, the
 * first `max_counted` are counted and the rest is estimated; 0 is always exact. */
void tide_redis_script_lag(tide_redis_call *call, const char *stream, const char *group,
                           bool starts_at_latest, size_t max_counted);

/* Deletes what every group has finished; nothing, if there is no group. */
void tide_redis_script_trim(tide_redis_call *call, const char *stream);

enum tide_redis_lease {
    TIDE_REDIS_LEASE_NONE = '-',    /* to the server: give it up; from it: not ours */
    TIDE_REDIS_LEASE_WANTED = 'w',  /* to the server: take it if it is free, and our turn */
    TIDE_REDIS_LEASE_ALONE = 'a',   /* as WANTED, and no other consumer lives that could hold a lost lease */
    TIDE_REDIS_LEASE_HELD = 'h',    /* to the server: keep it; from it: ours */
    TIDE_REDIS_LEASE_RELEASE = 's', /* from the server: ours, but another worker has fewer */
};

typedef struct tide_redis_lease_request {
    const char *key;
    const char *owner_id;
    const char *peer_set; /* the same for all who read the same streams; "" for one that is leaving */
    int64_t lifetime_ms;
    bool registered; /* an earlier bid has yet to expire, so the server has lost the leases if it lacks it */
    const char *const *streams;
    const char *wanted; /* one tide_redis_lease character for each stream */
} tide_redis_lease_request;

/* Renews, takes and gives up leases. Replies with one tide_redis_lease character for each stream, and then
 * TIDE_REDIS_LEASE_ALONE if no other worker bids for these streams. */
void tide_redis_script_lease(tide_redis_call *call, const tide_redis_lease_request *request);

#endif
