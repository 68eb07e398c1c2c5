/* The state of a source, which its files share.
 *
 * Each stream has a reader, on a connection of its own, and does its tasks, one at a time, on a shared one.
 * The handlers of replies only change this state; what the host must hear is told from `poll`. */
#ifndef TIDE_REDIS_CONSUMER_SOURCE_H
#define TIDE_REDIS_CONSUMER_SOURCE_H

#include "redis/client/route.h"
#include "redis/consumer/inflight.h"
#include "redis/scripts/scripts.h"

enum {
    TIDE_REDIS_MAX_RENEWALS = 500 /* in one call */
};

typedef struct tide_redis_source tide_redis_source;
typedef struct tide_redis_stream tide_redis_stream;
typedef struct tide_redis_task tide_redis_task;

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
} tide_redis_claim;

typedef enum tide_redis_phase {
    TIDE_REDIS_STANDING_BY, /* the host has not been given the stream */
    TIDE_REDIS_ACTIVE,
    TIDE_REDIS_DRAINING,    /* revoked, or closing: the rest is settled and handed back */
    TIDE_REDIS_HANDED_BACK, /* the host has yet to hear of it */
} tide_redis_phase;

typedef struct tide_redis_reader {
    tide_redis_route route;
    size_t open_reads;
    size_t requested;           /* entries, by the reads in flight */
    uint64_t connection_serial; /* of their connection */
    size_t batch;               /* grows while the reads come back full */
    size_t entry_size;          /* what to expect */
    bool behind;                /* the last read came back full */
    int64_t last_ms;
    tide_position cursor; /* the last id read */
    tide_position end;    /* of a sweep */
    bool exhausted;       /* a sweep has read all */
} tide_redis_reader;

/* A pass over the group's pending list. Nothing new is read meanwhile, so older entries come first. */
typedef struct tide_redis_scan {
    bool active;
    tide_redis_claim claim;
    bool recovery_wanted; /* entries may be pending for this worker that it does not have */
    tide_position recovery_after;
    bool inherited; /* it has passed over those that an earlier process left */
    int64_t next_ms;
} tide_redis_scan;

typedef struct tide_redis_renewal_round {
    bool active;
    uint32_t next_index;
    uint32_t indexes[TIDE_REDIS_MAX_RENEWALS]; /* of the call in flight */
    int64_t next_ms;
    int64_t oldest_ms;        /* no held entry is staler */
    int64_t overdue_since_ms; /* since when some have been stale enough to be claimed; 0 if none are */
    bool claimed_by_other;    /* another consumer has one of them */
} tide_redis_renewal_round;

struct tide_redis_stream {
    tide_partition partition;
    tide_redis_source *source;
    tide_redis_member member;
    tide_redis_phase phase;
    bool assigned; /* as far as the host knows */
    bool lost;     /* it is draining, and others may have its entries already */
    tide_redis_inflight inflight;
    tide_redis_reader reader;
    tide_redis_scan scan;
    tide_redis_renewal_round renewal;

    tide_redis_route route;      /* of the tasks */
    const tide_redis_task *task; /* in flight, or failed and to be done again */
    bool busy;
    bool joined; /* the group was found or made once; outside a group, the starting point is known */
    bool group_missing;
    bool may_be_absent;    /* an observer found it empty, and has yet to ask whether it exists */
    bool stats_wanted;     /* before the next read, which would hide what was trimmed during an outage */
    int64_t stats_ms;      /* when the last was sent */
    int64_t idle_pause_ms; /* grows while surveys find nothing pending or unread; else 0 */
    tide_position trim_checked_id; /* the group's last delivered id, at the last audit */
    int64_t trim_ms;               /* when the last was sent */
    uint64_t check_number;         /* of the last question whether it has caught up that was answered */
    uint64_t check_sent;           /* and of the last that was sent */
    bool caught_up;

    bool leased;
    bool should_release; /* its lease should go to another worker */
    bool alone;          /* a survey has found no other live consumer, and no bid has said so yet */

    /* Yet to be told to the host. */
    int64_t lag; /* -1 for nothing new */
    uint64_t claimed_entries;
    uint64_t lost_entries;   /* while pending */
    uint64_t missed_entries; /* trimmed unread */
};

typedef struct tide_redis_leases {
    char *key;
    char *owner_id;
    char peer_set[17];
    char *wanted;
    tide_redis_route route;
    bool busy;
    bool answered;     /* ever */
    bool has_no_peers; /* no other worker bids for these streams */
    bool left;
    int64_t next_ms;
    int64_t valid_until_ms;
} tide_redis_leases;

struct tide_redis_source {
    tide_redis_client client;
    const tide_source_options *options;
    tide_source_host *host;
    tide_redis_stream *streams;
    size_t stream_count;
    size_t next_to_deliver;
    tide_room share; /* of the window, for each stream */
    tide_room room;  /* that the host last offered, less what it got */
    tide_redis_leases leases;

    int64_t claim_after_ms;
    int64_t opened_ms;
    bool in_group;
    bool exclusive;
    bool trims;
    bool warns_of_peers; /* it orders by key without a lease, and has not yet warned of that */
    bool stopping;
    bool closing;
    uint64_t check_number; /* of the last question whether it has caught up */
    bool connected;
    tide_error last_error; /* as last told to the host */
};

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

static inline tide_logger *tide_redis_logger(const tide_redis_source *source)
{
    return source->client.settings->options->logger;
}

/* Begins a script on the stream. Its first arguments are the group and this consumer, and `more` follow. */
static inline void tide_redis_stream_eval(const tide_redis_stream *stream, tide_redis_call *call,
                                          tide_redis_script script, size_t more)
{
    tide_redis_eval(call, script, stream->member.stream, 2 + more);
    tide_redis_put_text(call->out, stream->member.group);
    tide_redis_put_text(call->out, stream->member.name);
}

/* source.c */

/* Makes the calls that are due. */
void tide_redis_source_advance(tide_redis_source *source);

/* delivery.c */

/* Returns whether the host got any message. */
bool tide_redis_source_deliver(tide_redis_source *source);

/* leaving.c */

/* Fails if finished work could not be recorded by the deadline. */
tide_status tide_redis_source_close(tide_redis_source *source, int64_t deadline_ms, tide_error *error);

/* reader.c */

/* Sends the reads that are due. */
void tide_redis_reader_advance(tide_redis_stream *stream);

/* Ends a blocked read. What it may still bring stays pending. */
void tide_redis_reader_interrupt(tide_redis_stream *stream);

/* How much more the stream may take in. */
tide_room tide_redis_stream_room(const tide_redis_stream *stream);

/* Enters the entry at `index` of the call's reply in the inflight. False when memory runs out. */
bool tide_redis_stream_add_entry(tide_redis_stream *stream, const tide_redis_call *call, size_t index,
                                 tide_position id, int64_t redeliveries);

/* tasks.c */

/* One kind of call on the shared connection. */
struct tide_redis_task {
    bool (*is_due)(tide_redis_stream *stream);
    void (*write)(tide_redis_stream *stream, tide_redis_call *call);
    void (*finish)(tide_redis_stream *stream, const tide_redis_call *call); /* after a success */
};

/* Starts the most urgent task, unless one is in flight. */
void tide_redis_tasks_advance(tide_redis_stream *stream);

/* pending.c */

/* Stops reading until every entry after this id that is pending for the worker has been fetched. */
void tide_redis_stream_recover(tide_redis_stream *stream, tide_position after);

extern const tide_redis_task tide_redis_claim_task;
extern const tide_redis_task tide_redis_renewal_task;
extern const tide_redis_task tide_redis_hand_back_task;

/* lease.c */

tide_status tide_redis_leases_open(tide_redis_source *source, tide_error *error);
void tide_redis_leases_advance(tide_redis_source *source);
void tide_redis_leases_free(tide_redis_leases *leases);

/* assignment.c */

/* Tells the host what has changed: which streams it has, the connectivity, lags and counts. Returns whether
 * it has revoked a stream. */
bool tide_redis_source_update(tide_redis_source *source);

/* Stops reading the stream, and begins to hand back what the host does not have. */
void tide_redis_stream_drain(tide_redis_stream *stream);

/* Takes in the audit at `index` of a script's reply, and warns of what it found. */
void tide_redis_stream_note_trim_check(tide_redis_stream *stream, const tide_redis_reply *reply,
                                       size_t index);

/* Tells the host of claimed and lost entries. */
void tide_redis_stream_report(tide_redis_stream *stream);

#endif
