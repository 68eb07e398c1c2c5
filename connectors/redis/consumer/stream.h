/* What the parts of a source share. Each part keeps the rest of its state in its own file.
 *
 * A stream has a reader, on a dedicated connection, and runs its tasks one at a time on a shared connection.
 * Reply handlers only change state. The source calls its host from `poll` and `close`. */
#ifndef TIDE_REDIS_CONSUMER_STREAM_H
#define TIDE_REDIS_CONSUMER_STREAM_H

#include "redis/client/route.h"
#include "redis/consumer/inflight.h"
#include "redis/scripts/scripts.h"

#include <tidemill/log.h>

typedef struct tide_redis_stream tide_redis_stream;
typedef struct tide_redis_reader tide_redis_reader;
typedef struct tide_redis_scan tide_redis_scan;
typedef struct tide_redis_renewal tide_redis_renewal;
typedef struct tide_redis_tasks tide_redis_tasks;
typedef struct tide_redis_leases tide_redis_leases;

typedef struct tide_redis_source {
    tide_redis_client client;
    const tide_source_options *options;
    tide_source_host *host;
    tide_logger *logger;
    const char *worker_id; /* its consumer name in the group */
    tide_arena *arena;     /* holds the streams and the state of every part */
    tide_redis_stream *streams;
    size_t stream_count;
    tide_redis_leases *leases; /* NULL unless the consumer is exclusive */
    tide_room share;           /* of the window, for each stream */
    int64_t claim_after_ms;
    int64_t opened_ms;
    bool in_group;
    bool trims;

    enum {
        TIDE_REDIS_RUNNING,
        TIDE_REDIS_STOPPING,
        TIDE_REDIS_CLOSING
    } state;
    tide_room room;        /* that the host last offered, less what it got */
    uint64_t check_number; /* counts the host's questions whether the source has caught up */
    bool warns_of_peers;   /* it orders by key without a lease, and has not yet warned of that */
} tide_redis_source;

/* Only assignment.c changes it, except that a finished hand-back ends the three draining phases. */
typedef enum tide_redis_phase {
    TIDE_REDIS_STANDBY, /* the stream is not assigned to the host */
    TIDE_REDIS_ACTIVE,
    TIDE_REDIS_REVOKING,    /* draining: the host settles what it has, and the rest is handed back */
    TIDE_REDIS_LOST,        /* draining, and other workers may have its entries already */
    TIDE_REDIS_CLEANING_UP, /* draining from standby, as the source closes */
    TIDE_REDIS_HANDED_BACK, /* the host has yet to be told */
} tide_redis_phase;

/* To join is to find or create the group or, outside a group, to find the starting id. */
typedef enum tide_redis_join_state {
    TIDE_REDIS_JOINING,
    TIDE_REDIS_GROUP_MISSING,  /* the group must be created */
    TIDE_REDIS_GROUP_VANISHED, /* likewise, after it was joined once */
    TIDE_REDIS_JOINED_EMPTY,   /* an observer has yet to ask whether the stream exists */
    TIDE_REDIS_JOINED,
} tide_redis_join_state;

/* Only lease.c changes it. */
typedef enum tide_redis_lease_state {
    TIDE_REDIS_LEASE_NONE,
    TIDE_REDIS_LEASE_HELD,
    TIDE_REDIS_LEASE_RELEASING,         /* held, but due to go to a worker that has fewer */
    TIDE_REDIS_LEASE_EXPIRED_RELEASING, /* it expired first; if the server renews it, it is still due to go */
} tide_redis_lease_state;

struct tide_redis_stream {
    tide_partition partition; /* first, so that a message leads to its stream */
    tide_redis_source *source;
    const char *name;
    const char *group;
    tide_redis_reader *reader;
    tide_redis_scan *scan;
    tide_redis_renewal *renewal;
    tide_redis_tasks *tasks;
    tide_redis_route route; /* of the tasks */
    tide_redis_inflight inflight;

    tide_redis_phase phase;
    tide_redis_join_state join;
    tide_redis_lease_state lease;
    bool alone; /* the group has no other live consumer, and no lease request has said so yet */

    tide_position cursor; /* the last id read */
    tide_position sweep_end;
    bool exhausted;                /* a sweep has read everything */
    size_t entry_size;             /* what to expect of the next entries */
    int64_t idle_pause_ms;         /* grows while nothing is pending or unread; else 0 */
    tide_position trim_checked_id; /* the group's last delivered id at the last trim check */

    /* Nothing new is read during a scan of the pending list, so older entries come first. */
    enum {
        TIDE_REDIS_NO_SCAN,
        TIDE_REDIS_IDLE_SCAN,
        TIDE_REDIS_RECOVERY_SCAN
    } scanning;
    bool recovery_wanted; /* entries may be pending for this worker that it does not have */
    tide_position recovery_after;
    bool stats_wanted; /* before the next read, which would hide what was trimmed during an outage */

    /* Yet to be reported to the host. */
    int64_t lag; /* -1 for nothing new */
    uint64_t claimed_entries;
    uint64_t lost_entries;   /* while pending */
    uint64_t missed_entries; /* trimmed unread */
};

static inline bool tide_redis_is_draining(const tide_redis_stream *stream)
{
    return stream->phase >= TIDE_REDIS_REVOKING && stream->phase <= TIDE_REDIS_CLEANING_UP;
}

/* Whether it has ever joined. */
static inline bool tide_redis_has_joined(const tide_redis_stream *stream)
{
    return stream->join >= TIDE_REDIS_GROUP_VANISHED;
}

static inline bool tide_redis_lacks_group(const tide_redis_stream *stream)
{
    return stream->join == TIDE_REDIS_GROUP_MISSING || stream->join == TIDE_REDIS_GROUP_VANISHED;
}

static inline bool tide_redis_is_leased(const tide_redis_stream *stream)
{
    return stream->lease == TIDE_REDIS_LEASE_HELD || stream->lease == TIDE_REDIS_LEASE_RELEASING;
}

/* How often to do what must happen several times within `claim_after`, and at least every `longest_ms`. */
static inline int64_t tide_redis_period_ms(const tide_redis_source *source, int64_t longest_ms)
{
    return source->claim_after_ms / 5 < longest_ms ? source->claim_after_ms / 5 : longest_ms;
}

/* The pause between two polls of a stream: the usual one, unless it is idle and backs off. */
static inline int64_t tide_redis_pause_ms(const tide_redis_stream *stream, int64_t usual_ms)
{
    return stream->idle_pause_ms > usual_ms ? stream->idle_pause_ms : usual_ms;
}

/* Begins a script on the stream. Its first arguments are the group and this consumer, and `more` follow. */
void tide_redis_stream_eval(const tide_redis_stream *stream, tide_redis_call *call, tide_redis_script script,
                            size_t more);

/* Stops reading until every entry after this id that is pending for the worker has been fetched. */
void tide_redis_stream_recover(tide_redis_stream *stream, tide_position after);

/* Takes in the result of a trim check at `index` of a script's reply, and warns of a loss. */
void tide_redis_stream_note_trim_check(tide_redis_stream *stream, const tide_redis_reply *reply,
                                       size_t index);

/* Reports claimed and lost entries to the host. */
void tide_redis_stream_report(tide_redis_stream *stream);

#endif
