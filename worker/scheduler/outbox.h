/* An outbox drives one connector's sink, for every consumer and publisher that writes to it. */
#ifndef TIDE_SCHEDULER_OUTBOX_H
#define TIDE_SCHEDULER_OUTBOX_H

#include "pipeline/outgoing.h"

#include <tidemill/sys/connector.h>

/* A named connection. The app owns it, and it outlives the scheduler. */
typedef struct tide_link {
    const char *name;
    const tide_connector *connector;
    void *connection;
} tide_link;

typedef struct tide_outbox tide_outbox;

/* Where finished records go back to. */
typedef struct tide_return_address tide_return_address;

/* Gets a list, linked by `next_in_transit`, on the outbox's thread. Must not block. */
typedef void tide_return_receiver(tide_return_address *self, tide_staged *first, tide_staged *last);

struct tide_return_address {
    tide_return_receiver *receive;
};

/* The sink is opened, and the thread started, with the first record. Without `threaded`, nothing moves but
 * in tide_outbox_step. NULL when memory runs out. */
tide_outbox *tide_outbox_create(const tide_link *link, tide_logger *logger, bool threaded);

/* Forgets what is unconfirmed: no record comes back after this. */
void tide_outbox_destroy(tide_outbox *outbox);

/* Queues a list, linked by `next_in_transit`, of records whose `sender` is set. Any thread; never blocks. */
void tide_outbox_post(tide_outbox *outbox, tide_staged *first, tide_staged *last);

/* Offers the queue to the sink, polls it, and sends back what has finished. False once it has stopped. */
bool tide_outbox_step(tide_outbox *outbox, int timeout_ms);

/* Copies why records wait, if the sink has said so since it last had none. Any thread. */
bool tide_outbox_stalled(tide_outbox *outbox, tide_error *problem);

/* Copies why the sink can never work again, if so. Any thread. */
bool tide_outbox_failed(tide_outbox *outbox, tide_error *error);

#endif
