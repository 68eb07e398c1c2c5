/* A publisher drives one connector's sink, for every consumer and publisher that writes to it. */
#ifndef TIDE_SCHEDULER_SETTLE_PUBLISHER_H
#define TIDE_SCHEDULER_SETTLE_PUBLISHER_H

#include "pipeline/outgoing.h"
#include "scheduler/config.h"

typedef struct tide_publisher tide_publisher;

/* Where finished records go back to. */
typedef struct tide_completion tide_completion;

/* Runs on the publisher's thread. Must not block. */
typedef void tide_completion_handler(tide_completion *self, tide_record_list records);

struct tide_completion {
    tide_completion_handler *receive;
};

/* The sink is opened, and the thread started, with the first record. Without `threaded`, nothing moves but
 * in tide_publisher_step. NULL when memory runs out. */
tide_publisher *tide_publisher_create(const tide_named_connection *connection, tide_logger *logger,
                                      bool threaded);

/* Forgets what is unconfirmed: no record comes back after this. */
void tide_publisher_destroy(tide_publisher *publisher);

/* Queues records whose `sender` is set. Any thread; never blocks. */
void tide_publisher_post(tide_publisher *publisher, tide_record_list records);

/* Offers the queue to the sink, polls it, and sends back what has finished. False once it has stopped. */
bool tide_publisher_step(tide_publisher *publisher, int timeout_ms);

/* Copies why records wait, if the sink has said so since it last had none. Any thread. */
bool tide_publisher_stalled(tide_publisher *publisher, tide_error *problem);

/* Copies why the sink can never work again, if so. Any thread. */
bool tide_publisher_failed(tide_publisher *publisher, tide_error *error);

/* Posts records to their publishers. Neighbours mostly share theirs, so they are posted in runs. */
typedef struct tide_submission {
    tide_publisher *const *publishers; /* one for each connection */
    tide_completion *sender;
    tide_record_list pending;
} tide_submission;

static inline void tide_submission_flush(tide_submission *submission)
{
    if (submission->pending.first)
        tide_publisher_post(submission->publishers[submission->pending.first->connector],
                            submission->pending);
    submission->pending.first = NULL;
}

/* Returns how many records it has added. Flush after the last call. */
static inline uint32_t tide_submission_add(tide_submission *submission, const tide_outgoing *outgoing,
                                           void *owner)
{
    uint32_t count = 0;
    for (tide_staged *staged = outgoing->first; staged; staged = staged->next, count++) {
        if (submission->pending.first && submission->pending.first->connector != staged->connector)
            tide_submission_flush(submission);
        staged->sender = submission->sender;
        staged->owner = owner;
        staged->next_in_list = NULL;
        tide_record_list_append(&submission->pending, (tide_record_list){staged, staged});
    }
    return count;
}

#endif
