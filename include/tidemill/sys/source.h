/* The reading half of a connector.
 *
 * One thread at a time calls a source, `wake` aside, and the source calls its host only from within `poll`
 * and `close`. It rides out every outage by itself, with back-off, and loses nothing meanwhile. */
#ifndef TIDEMILL_SYS_SOURCE_H
#define TIDEMILL_SYS_SOURCE_H

#include <tidemill/sys/message.h>

TIDE_BEGIN_DECLS

typedef enum tide_read_mode {
    /* As a member of the group, which shares the work and remembers what was acknowledged. */
    TIDE_READ_GROUP = 0,
    /* As an observer: it joins no group, and settling a message changes nothing on the broker. */
    TIDE_READ_OBSERVE,
    /* Once through what a source holds now, as for dead letters. An acknowledged message is never offered in
     * this mode again: it is deleted, or noted under `group` where the broker cannot delete. An abandoned one
     * is offered to the next reader. A source that does not exist is empty. */
    TIDE_READ_SWEEP,
} tide_read_mode;

/* It and its strings outlive the source. The host makes it, so it may grow at the end. */
typedef struct tide_source_options {
    const char *consumer;       /* its settings are under `consumers.NAME`; may be NULL outside a group */
    const char *const *sources; /* one that starts with ^ is a pattern, where the broker has them */
    size_t source_count;
    const char *const *excluded; /* the app's dead letters; see tide_source_reads */
    size_t excluded_count;
    const char *group;
    tide_read_mode mode;
    bool start_at_latest; /* where a new group, or an observer, begins */
    /* The host's window. A source keeps its own buffers in proportion, and lets no partition take so much
     * of it that the others starve. */
    size_t max_in_flight;
    size_t max_in_flight_bytes;
} tide_source_options;

/* Whether `source`, a name or an extended regular expression that starts with ^, stands for `name`. It
 * compiles the pattern each time. Any thread. */
TIDE_API bool tide_source_matches(const char *source, const char *name);

typedef enum tide_source_event {
    TIDE_SOURCE_REBALANCED = 0,
    TIDE_SOURCE_CLAIMED,      /* messages taken over from another worker */
    TIDE_SOURCE_LOST,         /* messages that the broker dropped before they were handled */
    TIDE_SOURCE_STILL_MEMBER, /* `close` could not leave the group; the next process gets `worker_crashed` */
} tide_source_event;

/* Whoever reads a source. It outlives the source. No slot is NULL, blocks or calls the source. */
typedef struct tide_source_host tide_source_host;
struct tide_source_host {
    /* A zeroed message, which the source must fill before it next calls the host or returns. Messages of a
     * partition come in order. NULL when memory runs out: offer the message again in a later poll. */
    tide_message *(*deliver)(tide_source_host *host);

    /* Comes before the partition's first message. */
    void (*assigned)(tide_source_host *host, tide_partition *partition);
    /* No more messages will come from the partition. The host starts none of those it holds, lets the running
     * ones finish, or cancels them if `lost`, and settles them all between later polls. May come again with
     * `lost` set. */
    void (*revoking)(tide_source_host *host, tide_partition *partition, bool lost);
    /* Every message of a revoked partition is settled and the source is done with it. `close` releases the
     * rest, without `revoking`. */
    void (*released)(tide_source_host *host, tide_partition *partition);

    /* The source starts out disconnected, and reports each change: NULL once it can read, else the reason
     * with the broker's address and no secret. The host logs it. */
    void (*connectivity)(tide_source_host *host, const char *problem);
    /* How many of the partition's messages the group has yet to finish; about once a second, or less
     * often while there are none. */
    void (*lag)(tide_source_host *host, tide_partition *partition, int64_t messages);
    void (*count)(tide_source_host *host, tide_source_event event, uint64_t amount);
};

/* What the host can take in one poll. The last message may overshoot the bytes. */
typedef struct tide_room {
    size_t messages;
    size_t bytes; /* of keys, payloads and headers */
} tide_room;

typedef struct tide_source_ops {
    /* Waits for no network: connecting is the work of `poll`. */
    tide_status (*open)(void *connection, const tide_source_options *options, tide_source_host *host,
                        void **source, tide_error *error);

    /* Does the source's I/O and delivers what fits. Returns as soon as it has delivered, called `revoking`
     * or been woken, and else after `timeout_ms`, which may be 0. The host calls it at least ten times a
     * second, with no room too, so that the source can stay in its group and send its acknowledgements.
     * It fails only when the source can never work again, which ends the worker. */
    tide_status (*poll)(void *source, tide_room room, int timeout_ms, tide_error *error);

    /* Makes the current or the next poll return. Any thread, until `close` is called; never blocks. */
    void (*wake)(void *source);

    /* Each delivered message is settled once, by one of these two, and the host then stops using its bytes.
     * Neither blocks or fails: the source keeps trying in later polls. An abandoned message is delivered
     * again to whoever next gets its partition. A group's host abandons only when it is stopping, or the
     * partition is being revoked. */
    void (*acknowledge)(void *source, tide_message *const *messages, size_t count);
    void (*abandon)(void *source, tide_message *const *messages, size_t count);

    /* The host has copied the bytes: release the buffer early, and set `buffer` to NULL. */
    void (*unpin)(void *source, tide_message *message);

    /* The host is stopping and will offer no more room: read no further ahead. May be NULL. */
    void (*stop_reading)(void *source);

    /* Whether, at some moment during this call, the broker had nothing unread or pending for the group; for
     * the other modes, nothing left to read. The host asks only while it holds no message, or in a sweep.
     * May wait a few seconds for the broker; false when it cannot tell. */
    bool (*caught_up)(void *source);

    /* Sends the last acknowledgements, leaves the group and frees the source. Every message is settled by
     * now. Returns by `deadline_ms` (tide_monotonic_ms) whatever the broker does, and fails if
     * acknowledged work could not be recorded. */
    tide_status (*close)(void *source, int64_t deadline_ms, tide_error *error);

    void (*reserved[4])(void); /* leave it zero; the later slots need tide_connector's `source_size` */

    /* Takes back messages of one partition that the host has not started, to make room for other partitions.
     * This settles them. The source delivers them again, in order and before any message that it has yet to
     * deliver. A key's messages that the host keeps are all older than those that it returns.
     * NULL marks a queue that workers share, from which the host reads less far ahead. */
    void (*requeue)(void *source, tide_message *const *messages, size_t count);

    /* The age of the oldest acknowledgement that the broker has not recorded, or 0 if there is none. While
     * the source sets `overdue`, the host starts no message. Never blocks. May be NULL. */
    int64_t (*uncommitted_ms)(void *source, bool *overdue);
} tide_source_ops;

TIDE_END_DECLS

#endif
