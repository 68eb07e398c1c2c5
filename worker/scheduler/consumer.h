/* A running consumer: one I/O thread and its handler threads. Unless noted, call from the app's thread. */
#ifndef TIDE_SCHEDULER_CONSUMER_H
#define TIDE_SCHEDULER_CONSUMER_H

#include "scheduler/dispatch/handler_thread.h"

typedef struct tide_consumer tide_consumer;

/* How many cells of the crash journal it needs. */
size_t tide_consumer_cell_count(const tide_consumer_config *config);

/* Opens the source. Of `env`, only `config` and what all consumers share need be set. After a failure,
 * `*consumer` is NULL or must be destroyed. */
tide_status tide_consumer_create(const tide_consumer_env *env, tide_journal_cell *cells, uint64_t seed,
                                 tide_consumer **consumer, tide_error *error);
tide_status tide_consumer_start(tide_consumer *consumer, tide_error *error);
/* Only once its threads have ended and no publisher has its records. Accepts NULL. */
void tide_consumer_destroy(tide_consumer *consumer);

/* These four are for any thread. `activity` is a value of the supervisor's counter. */
void tide_consumer_drain(tide_consumer *consumer, int64_t deadline_ms);
bool tide_consumer_connected(const tide_consumer *consumer);
bool tide_consumer_was_idle_at(const tide_consumer *consumer, uint64_t activity);
void tide_consumer_inspect(tide_consumer *consumer, tide_consumer_visitor *visit, void *data);

/* For a `stepped` scheduler. */
struct tide_io_thread *tide_consumer_io_thread(tide_consumer *consumer);
tide_handler_thread *tide_consumer_handler_thread(tide_consumer *consumer, size_t index);

#endif
