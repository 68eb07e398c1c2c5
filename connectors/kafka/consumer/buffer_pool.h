/* Lets the host borrow the bytes of fetched messages.
 *
 * A borrowed message keeps its whole fetch response in memory, so a few slow ones could keep any amount.
 * The pool therefore divides the stream into segments of about one response. While too many segments have a
 * borrowed message, it copies new messages instead.
 *
 * The host copies long borrowers too, but cannot move a message whose handler is running, and does not see
 * the bytes that the source skips. So the pool sets the bound, and the host's copies free segments, which
 * lets borrowing resume. */
#ifndef TIDE_KAFKA_CONSUMER_BUFFER_POOL_H
#define TIDE_KAFKA_CONSUMER_BUFFER_POOL_H

#include <tidemill/sys/message.h>

#include "kafka/consumer/offset_tracker.h"
#include "kafka/library.h"

#define TIDE_KAFKA_MAX_SEGMENTS 16

/* What a message's receipt points to. */
typedef struct tide_kafka_message_ref {
    tide_kafka_tracker_entry entry;
    size_t size;          /* of the key, payload and headers */
    tide_header *headers; /* kept for the next message that gets this reference */
    uint32_t header_capacity;
    int32_t segment; /* negative for a copy */
    bool requeued;   /* the host gave it back, and it is to be fetched again */
} tide_kafka_message_ref;

typedef struct tide_kafka_buffer_pool {
    struct tide_kafka_ref_block *blocks;
    tide_kafka_tracker_entry *unused;
    uint32_t borrowed[TIDE_KAFKA_MAX_SEGMENTS];
    int32_t segment_count;
    int32_t segment;
    size_t segment_size;
} tide_kafka_buffer_pool;

void tide_kafka_pool_init(tide_kafka_buffer_pool *pool, size_t window_bytes);

/* Every buffer must have been released. */
void tide_kafka_pool_destroy(tide_kafka_buffer_pool *pool);

/* Fills all of `message` but its partition, and takes over `fetched`. False when memory runs out. */
bool tide_kafka_pool_wrap(tide_kafka_buffer_pool *pool, rd_kafka_message_t *fetched, tide_message *message);

/* Notes bytes of the stream that are not borrowed; SIZE_MAX for an unknown amount. */
void tide_kafka_pool_skip(tide_kafka_buffer_pool *pool, size_t size);

/* Moves a borrowed message into memory of its own. False when there is none; it is then still borrowed. */
bool tide_kafka_pool_copy(tide_kafka_buffer_pool *pool, tide_message *message);

/* Frees the message's bytes, if it still has them. */
void tide_kafka_pool_release_buffer(tide_kafka_buffer_pool *pool, tide_message *message);

/* For a reference that has no buffer any more and is in no tracker. */
void tide_kafka_pool_release_ref(tide_kafka_buffer_pool *pool, tide_kafka_tracker_entry *entry);

static inline tide_kafka_message_ref *tide_kafka_ref_of(const tide_message *message)
{
    return (tide_kafka_message_ref *)(uintptr_t)message->receipt;
}

#endif
