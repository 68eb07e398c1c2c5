/* A publisher drives one connector's sink, for every consumer and publisher that writes to it. */
#ifndef TIDE_SCHEDULER_SETTLE_PUBLISHER_H
#define TIDE_SCHEDULER_SETTLE_PUBLISHER_H

#include "pipeline/outgoing.h"

#include <tidemill/sys/connector.h>

/* A named connection. The app owns it, and it outlives the scheduler. */
typedef struct tide_named_connection {
    const char *name;
    const tide_connector *connector;
    void *handle; /* what the connector created */
} tide_named_connection;

typedef struct tide_publisher tide_publisher;

/* Where finished records go back to. */
typedef struct tide_completion tide_completion;

/* Gets a list, linked by `next_in_list`, on the publisher's thread. Must not block. */
typedef void tide_completion_handler(tide_completion *self, tide_staged *first, tide_staged *last);

struct tide_completion {
    tide_completion_handler *receive;
};

/* The sink is opened, and the thread started, with the first record. Without `threaded`, nothing moves but
 * in tide_publisher_step. NULL when memory runs out. */
tide_publisher *tide_publisher_create(const tide_named_connection *connection, tide_logger *logger,
                                      bool threaded);

/* Forgets what is unconfirmed: no record comes back after this. */
void tide_publisher_destroy(tide_publisher *publisher);

/* Queues a list, linked by `next_in_list`, of records whose `sender` is set. Any thread; never blocks. */
void tide_publisher_post(tide_publisher *publisher, tide_staged *first, tide_staged *last);

/* Offers the queue to the sink, polls it, and sends back what has finished. False once it has stopped. */
bool tide_publisher_step(tide_publisher *publisher, int timeout_ms);

/* Copies why records wait, if the sink has said so since it last had none. Any thread. */
bool tide_publisher_stalled(tide_publisher *publisher, tide_error *problem);

/* Copies why the sink can never work again, if so. Any thread. */
bool tide_publisher_failed(tide_publisher *publisher, tide_error *error);

#endif
