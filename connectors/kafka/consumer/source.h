/* The state of a Kafka source, and the steps of its poll. All of it belongs to the thread that polls. */
#ifndef TIDE_KAFKA_CONSUMER_SOURCE_H
#define TIDE_KAFKA_CONSUMER_SOURCE_H

#include "kafka/client/client.h"
#include "kafka/consumer/offset_query.h"
#include "kafka/consumer/partition.h"

/* All partitions share one prefetch queue, so that memory does not grow with their number. */
typedef struct tide_kafka_flow_control {
    rd_kafka_queue_t *queue;
    tide_kafka_partition *recent; /* with its topic, spares most messages a search */
    const rd_kafka_topic_t *recent_topic;

    tide_room held;     /* by the host, of all partitions */
    tide_room reserved; /* of the window, for each partition */
    tide_room common;   /* while the host holds less than this, any partition may take more */
    size_t waiting;     /* partitions that have a message waiting */

    tide_kafka_partition
        *blocking; /* the last to stop the queue for lack of room; NULL once the queue ran dry */
    int64_t blocking_since_ms;
    uint64_t blocking_finished;

    tide_room taken; /* from the queue since the last waking of the fetchers */
    tide_room wake_after;
    bool discarding; /* the queue may be full of messages that will never come out of it */
} tide_kafka_flow_control;

/* The library waits, and fetches nothing, until a rebalance is answered. That is put off to later polls. */
typedef struct tide_kafka_membership {
    tide_kafka_list *pending_assign;
    tide_kafka_list *pending_revoke;
    int64_t commit_deadline_ms; /* on the commit of what is withdrawn */
    int64_t session_ms;
    int64_t last_heartbeat_ms; /* the last answer to a heartbeat, as of the poll before */
    bool revoke_is_lost;
    bool expelled; /* from the group, without a revocation from the library */
} tide_kafka_membership;

/* The group.instance.id that the source gives itself. */
typedef struct tide_kafka_instance {
    bool still_member; /* the group may still know an earlier client by it */
    bool fenced;       /* another member has taken it from the current client */
    int fencings;
} tide_kafka_instance;

typedef struct tide_kafka_topic_check {
    int64_t begun_ms;    /* of the latest check */
    int64_t covered_ms;  /* when the latest one that has ended began */
    int64_t answered_ms; /* when the latest one that succeeded ended */
    int64_t retry_ms;
    int64_t holding_since_ms; /* the reading; 0 if no interruption is left to check */
} tide_kafka_topic_check;

typedef struct tide_kafka_commits {
    int64_t interval_ms;
    int64_t due_ms;
    int64_t next_try_ms; /* for one that is due, but was not safe to send */
    int64_t rewrite_ms;  /* when all partitions are committed, changed or not */
    int64_t max_uncommitted_ms;
    int64_t unsent_since_ms;      /* the oldest acknowledgement that is in no commit yet; 0 for none */
    int64_t unconfirmed_since_ms; /* the oldest in a commit that has not succeeded */
    size_t metadata_limit;
    size_t in_flight;
    rd_kafka_resp_err_t failure; /* of the last one */
} tide_kafka_commits;

typedef struct tide_kafka_health {
    char start_error[768];  /* why the source cannot start or join, apart from its connections; or "" */
    char reported[768];     /* the last problem that the host was told of */
    char last_warning[768]; /* the last warning, which is not repeated */
    bool started;           /* it has joined its group or found its partitions, or only waits for a topic */
    bool connected;
    int64_t lag_due_ms;
} tide_kafka_health;

struct tide_kafka_source {
    const tide_source_options *options;
    const tide_kafka_connection *connection;
    tide_source_host *host;
    tide_kafka_client *client;
    tide_kafka_client *replacement; /* takes over once every partition is released; may be NULL */
    int64_t replacement_due_ms;     /* after a failure to create it */
    tide_wakeup *wakeup;
    tide_kafka_buffer_pool pool;
    tide_kafka_partition *partitions;
    size_t partition_count;

    tide_kafka_flow_control flow;
    tide_kafka_membership membership;
    tide_kafka_instance instance;
    tide_kafka_topic_check topic_check;
    tide_kafka_commits commits;
    tide_kafka_health health;

    void (*on_query_done)(tide_kafka_source *source,
                          tide_kafka_offset_query *query); /* of the one in flight */
    int64_t query_due_ms;
    bool from_latest;                 /* until it is settled where a new group or an observer begins */
    tide_kafka_list *missing_sources; /* the sources that were missing until then; may be NULL */
    bool has_events;                  /* for the host, so the poll should return */
    bool closing;
    tide_status status; /* a failure here ends the source */
    tide_error error;
};

/* source.c */

/* Runs the library's callbacks and takes in its errors. */
void tide_kafka_serve_events(tide_kafka_source *source);

/* Starts a query as a background call, which a later poll passes to `take`. With `whole` it covers the
 * source's topics, besides `partitions`. Only one runs at a time, and a failed one is followed by a pause. */
void tide_kafka_start_query(tide_kafka_source *source, const tide_kafka_list *partitions, bool whole,
                            unsigned flags, void (*take)(tide_kafka_source *, tide_kafka_offset_query *));
bool tide_kafka_may_query(const tide_kafka_source *source, int64_t now_ms);

/* consumer.c: the library's consumer */

tide_status tide_kafka_consumer_open(tide_kafka_source *source, tide_error *error);

/* Creates `replacement` unless there is one. Warns if that fails. */
void tide_kafka_consumer_prepare_replacement(tide_kafka_source *source, int64_t now_ms);

/* Leaves the group, and joins it again with the replacement. The source must have no partitions. Blocks for
 * up to a second. */
void tide_kafka_consumer_replace(tide_kafka_source *source);

/* Whether a replacement can go on after this fatal error. */
bool tide_kafka_consumer_recover(tide_kafka_source *source, rd_kafka_resp_err_t fatal);

/* flow_control.c: from the prefetch queue to the host */

/* Delivers what fits. Returns whether it could go on at once. */
bool tide_kafka_flow_run(tide_kafka_source *source, tide_room room, int64_t now_ms);
void tide_kafka_flow_settle(tide_kafka_source *source, tide_message *message, bool finished);

/* Shares the window among the partitions. */
void tide_kafka_flow_divide(tide_kafka_source *source);

/* Drops what a partition has not delivered yet. */
void tide_kafka_flow_forget(tide_kafka_source *source, tide_kafka_partition *partition);

/* Gets fetching going again after a pause, a resumption or a rebalance. */
void tide_kafka_flow_restart(tide_kafka_source *source);

/* fetch.c: what comes out of the queue */

/* Takes over `fetched`. True if it is a message for the host, which is then in the tracker and in `message`.
 */
bool tide_kafka_admit(tide_kafka_source *source, rd_kafka_message_t *fetched, tide_message *message);

/* requeue.c: messages that are fetched a second time */

void tide_kafka_requeue(void *source, tide_message *const *messages, size_t count);

/* For a partition that has requeued messages: whether the fetched offset is the next of them; and then, that
 * it has been delivered again with this entry. */
bool tide_kafka_requeue_wants(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset);
void tide_kafka_requeue_restore(tide_kafka_source *source, tide_kafka_partition *partition,
                                tide_kafka_tracker_entry *fetched);

/* Gives them all up. */
void tide_kafka_requeue_cancel(tide_kafka_source *source, tide_kafka_partition *partition);

/* topic_check.c: topics that were deleted and created again */

void tide_kafka_topic_check_collect(tide_kafka_source *source);

/* Each starts a check if it needs one. The wake-up is notified when that has ended. */
bool tide_kafka_topic_check_allows_commit(tide_kafka_source *source, int64_t now_ms);
bool tide_kafka_topic_check_allows_reading(tide_kafka_source *source, int64_t now_ms);

/* rebalance.c: partitions that the group gives and takes */

void tide_kafka_on_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t change, tide_kafka_list *partitions,
                             void *client);
void tide_kafka_rebalance_run(tide_kafka_source *source, int64_t now_ms);

/* Answers a waiting rebalance as it stands, for a source that is closing. */
void tide_kafka_rebalance_finish(tide_kafka_source *source);

/* Whether a commit sent now is sure to carry the group's current generation. */
bool tide_kafka_group_is_steady(const tide_kafka_source *source);

/* manual_assign.c: partitions of a source that joins no group */

void tide_kafka_manual_assign_run(tide_kafka_source *source, int64_t now_ms);

/* commit.c */

/* Commits what has changed, if that is safe now. Unless `urgent`, only when the interval has passed. */
void tide_kafka_commit_run(tide_kafka_source *source, int64_t now_ms, bool urgent);

int64_t tide_kafka_uncommitted_ms(void *source, bool *overdue);

/* Sends offsets that need no tracker. */
void tide_kafka_commit_list(tide_kafka_source *source, const tide_kafka_list *offsets);

/* Whether there is anything to commit; whether that includes acknowledged messages; and whether trying again
 * is futile. */
bool tide_kafka_commit_is_behind(const tide_kafka_source *source);
bool tide_kafka_commit_is_dirty(const tide_kafka_partition *partition);
bool tide_kafka_commit_is_not_retriable(const tide_kafka_source *source);

/* Warns if the partition's last commit left out finished ranges. */
void tide_kafka_commit_warn_if_truncated(tide_kafka_source *source, const tide_kafka_partition *partition);

/* health.c: what the host is told about the connection and the lag */

void tide_kafka_health_run(tide_kafka_source *source, int64_t now_ms);

/* Takes in an error of the consumer; `partition` is NULL unless it is about one. */
void tide_kafka_health_on_error(tide_kafka_source *source, const rd_kafka_message_t *failure,
                                tide_kafka_partition *partition);
void tide_kafka_health_on_missing_topic(tide_kafka_source *source, const char *topic);
void tide_kafka_health_set_start_error(tide_kafka_source *source, const char *format, ...) TIDE_PRINTF(2, 3);
void tide_kafka_warn(tide_kafka_source *source, const char *format, ...) TIDE_PRINTF(2, 3);

/* close.c */

/* Releases the partitions, leaves the group and frees the client, without committing. */
void tide_kafka_consumer_close(tide_kafka_source *source, int64_t deadline_ms);

tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error);

#endif
