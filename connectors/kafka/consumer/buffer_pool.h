/* Lends the bytes of fetched messages to the host.
 *
 * A borrowed message keeps its whole fetch response in memory, so a few slow ones could keep any amount.
 * The stream is therefore cut into stretches of about one response, and while too many stretches have a
 * message on loan, new messages are copied instead. */
#ifndef TIDE_KAFKA_CONSUMER_BUFFER_POOL_H
#define TIDE_KAFKA_CONSUMER_BUFFER_POOL_H

#include <tidemill/sys/message.h>

#include "kafka/consumer/offset_tracker.h"
#include "kafka/library.h"

#define TIDE_KAFKA_MAX_STRETCHES 16

/* What a message's receipt points to. */
typedef struct tide_kafka_loan {
    tide_kafka_entry entry;
    size_t size;          /* of the key, payload and headers */
    tide_header *headers; /* kept for the next message that gets this loan */
    uint32_t header_capacity;
    int32_t stretch; /* negative for a copy */
    bool requeued;   /* the host gave it back, and it is to be fetched again */
} tide_kafka_loan;

typedef struct tide_kafka_lender {
    struct tide_kafka_loan_block *blocks;
    tide_kafka_entry *spare;
    uint32_t on_loan[TIDE_KAFKA_MAX_STRETCHES];
    int32_t stretch_count;
    int32_t stretch;
    size_t stretch_size;
} tide_kafka_lender;

void tide_kafka_lender_init(tide_kafka_lender *lender, size_t window_bytes);

/* Every buffer must have been returned. */
void tide_kafka_lender_destroy(tide_kafka_lender *lender);

/* Fills all of `message` but its partition, and takes over `fetched`, also when it fails. */
tide_status tide_kafka_lend(tide_kafka_lender *lender, rd_kafka_message_t *fetched, tide_message *message,
                            tide_error *error);

/* Notes bytes of the stream that are not lent; SIZE_MAX for an unknown amount. */
void tide_kafka_lender_skip(tide_kafka_lender *lender, size_t size);

/* Moves a borrowed message into memory of its own. False when there is none; it is then still borrowed. */
bool tide_kafka_lender_copy(tide_kafka_lender *lender, tide_message *message);

/* Frees the message's bytes, if it still has them. */
void tide_kafka_return_buffer(tide_kafka_lender *lender, tide_message *message);

/* For a loan that has no buffer any more and is in no ledger. */
void tide_kafka_return_loan(tide_kafka_lender *lender, tide_kafka_entry *entry);

static inline tide_kafka_loan *tide_kafka_loan_of(const tide_message *message)
{
    return (tide_kafka_loan *)(uintptr_t)message->receipt;
}

#endif
