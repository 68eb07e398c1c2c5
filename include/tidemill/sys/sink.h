/* The writing half of a connector.
 *
 * One thread at a time calls a sink, `wake` aside, and the sink calls its host only from within `poll`.
 * It keeps sending a record that it has accepted, with back-off, until the broker confirms it or can never
 * take it. The first copies of the records of one destination and key arrive in the order they were accepted,
 * through every failure, and a destination in trouble holds up no other. */
#ifndef TIDEMILL_SYS_SINK_H
#define TIDEMILL_SYS_SINK_H

#include <tidemill/sys/message.h>

TIDE_BEGIN_DECLS

/* Whoever writes to a sink. It outlives the sink. No slot is NULL, blocks or calls the sink. */
typedef struct tide_sink_host tide_sink_host;
struct tide_sink_host {
    /* Comes once for each accepted record. `refusal` is NULL when the broker has stored it, and else says
     * why this record can never be stored: it is too large, or its destination's name is illegal. */
    void (*finished)(tide_sink_host *host, tide_record *record, const tide_error *refusal);

    /* Why records wait: the broker is away, the topic is missing or denied. `destination` is NULL when all
     * are affected. It may repeat; the host logs it. */
    void (*stalled)(tide_sink_host *host, const char *destination, const char *problem);
};

typedef struct tide_sink_ops {
    /* Waits for no network: connecting is the work of `poll`. */
    tide_status (*open)(void *connection, tide_sink_host *host, void **sink, tide_error *error);

    /* Accepts a record without blocking; it may leave only in the next poll. TIDE_INVALID refuses it for
     * good. After any other failure, TIDE_NOT_YET for a full queue, the host polls and offers it again. */
    tide_status (*send)(void *sink, tide_record *record, tide_error *error);

    /* Does the sink's I/O. Returns as soon as it has finished a record or been woken, and else after
     * `timeout_ms`. It fails only when the sink can never work again, which ends the worker. */
    tide_status (*poll)(void *sink, int timeout_ms, tide_error *error);

    /* Makes the current or the next poll return. Any thread, until `close` is called; never blocks. */
    void (*wake)(void *sink);

    /* Forgets the records that are not finished and frees the sink, without waiting for the broker. */
    void (*close)(void *sink);

    void (*reserved[4])(void); /* leave it zero; any later slot needs tide_connector's `sink_size` */
} tide_sink_ops;

TIDE_END_DECLS

#endif
