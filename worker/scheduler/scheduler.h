/* The scheduler runs an app's consumers: it moves messages from sources through key lanes to handler
 * threads, publishes what they lead to, and acknowledges. Unless noted, call from the app's own thread. */
#ifndef TIDE_SCHEDULER_SCHEDULER_H
#define TIDE_SCHEDULER_SCHEDULER_H

#include "pipeline/outgoing.h"
#include "scheduler/config.h"

#include <tidemill/inspect.h>

typedef struct tide_scheduler tide_scheduler;

/* Opens the sources, and reads nothing yet. Publishing works from here on. */
tide_status tide_scheduler_create(const tide_scheduler_options *options, tide_scheduler **scheduler,
                                  tide_error *error);

/* Starts the consumers' threads. After a failure, drain and destroy as usual. */
tide_status tide_scheduler_start(tide_scheduler *scheduler, tide_error *error);

/* Whether every consumer is connected. Any thread. */
bool tide_scheduler_connected(tide_scheduler *scheduler);

/* Whether nothing is unread, pending or waiting for a retry. */
bool tide_scheduler_idle(tide_scheduler *scheduler);

/* Copies the first failure, if any: a source or a sink that can never work again, which calls for a drain;
 * or, after one, work that it had to leave unacknowledged. */
bool tide_scheduler_failed(tide_scheduler *scheduler, tide_error *error);

/* Begins the drain, and returns. Shortly before `deadline_ms` (tide_monotonic_ms) it cancels what still
 * runs. Fine before `start` too. */
void tide_scheduler_drain(tide_scheduler *scheduler, int64_t deadline_ms);

/* Whether the drain is over: every source is closed and no handler runs. If it is not by the deadline, call
 * tide_journal_note_exiting, and destroy nothing that a handler may use. */
bool tide_scheduler_drained(tide_scheduler *scheduler);

/* Only once drained, or if never started, and when no thread publishes or inspects. Accepts NULL. */
void tide_scheduler_destroy(tide_scheduler *scheduler);

/* Any thread. */
void tide_scheduler_inspect(tide_scheduler *scheduler, tide_consumer_visitor *visit, void *data);

/* Sends what `outgoing` holds, leaving it empty, and waits until all is confirmed, something is refused,
 * `timeout_ms` has passed or `*stop` is set; `stop` may be NULL. Any thread. */
tide_status tide_scheduler_publish(tide_scheduler *scheduler, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error);

/* The parts that the caller of a `stepped` scheduler steps. */
struct tide_consumer *tide_scheduler_consumer(tide_scheduler *scheduler, size_t index);
struct tide_publisher *tide_scheduler_publisher(tide_scheduler *scheduler, size_t connection);

#endif
