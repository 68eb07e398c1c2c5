/* The blocking requests that a topic queue waits for. They run one at a time, as the main producer's
 * background call.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "kafka/dead_letter_topic.h"
#include "kafka/producer/sink.h"
#include "kafka/topics.h"

enum {
    CREATE_TIMEOUT_MS = 10000,
    COUNT_TIMEOUT_MS = 3000,
    RETRY_MS = 250,
};

typedef struct lookup {
    rd_kafka_t *handle;
    char topic[TIDE_KAFKA_LONGEST_TOPIC + 1];
    char source[TIDE_KAFKA_LONGEST_TOPIC + 1]; /* of the dead letter that it is created for; else "" */

    int64_t created_max_bytes;
    int32_t partition_count;
} lookup;

static void create_topic(void *data)
{
    lookup *self = data;
    int64_t deadline = tide_monotonic_ms() + CREATE_TIMEOUT_MS;
    self->created_max_bytes =
        tide_kafka_dead_letter_topic_create(self->handle, self->source, self->topic, deadline);
}

static void count_partitions(void *data)
{
    lookup *self = data;
    const rd_kafka_metadata_t *metadata = NULL;
    rd_kafka_topic_t *topic = rd_kafka_topic_new(self->handle, self->topic, NULL);
    if (!topic)
        return;
    if (!rd_kafka_metadata(self->handle, 0, topic, &metadata, COUNT_TIMEOUT_MS)) {
        self->partition_count = metadata->topic_cnt ? metadata->topics->partition_cnt : 0;
        rd_kafka_metadata_destroy(metadata);
    }
    rd_kafka_topic_destroy(topic);
}

static void start(tide_kafka_sink *sink, tide_kafka_topic_queue *queue, void (*run)(void *),
                  tide_bytes source)
{
    tide_kafka_client *client = sink->main.client;
    lookup *task = client->call.data ? NULL : calloc(1, sizeof *task);
    if (!task)
        return;
    task->handle = client->handle;
    snprintf(task->topic, sizeof task->topic, "%s", queue->name);
    snprintf(task->source, sizeof task->source, "%.*s", (int)source.size, (const char *)source.data);
    if (tide_kafka_call_start(&client->call, client->wakeup_fd, run, free, task))
        sink->looking_up = queue;
}

/* Without the count, records go one at a time. The first is sent without asking, since it may create the
 * topic or be the only one. If it is slow, its partition may have no leader, and the others must not wait. */
static bool needs_partition_count(const tide_kafka_sink *sink, const tide_kafka_topic_queue *queue)
{
    const tide_kafka_first_batches *batches = &queue->first_batches;
    bool first_is_slow =
        queue->in_flight.messages > 0 && TAILQ_FIRST(&queue->records)->producer == &sink->main;
    return !batches->partition_count && queue->accepted.messages > 1 &&
           (batches->any_stored || first_is_slow);
}

bool tide_kafka_lookup_is_needed(tide_kafka_sink *sink, tide_kafka_topic_queue *queue)
{
    if (!queue->topic_ready) {
        tide_bytes source = tide_kafka_dead_letter_source(queue->unsent->record);
        queue->topic_ready = source.size == 0;
        if (!queue->topic_ready)
            start(sink, queue, create_topic, source);
    } else if (needs_partition_count(sink, queue)) {
        start(sink, queue, count_partitions, tide_text(""));
    }
    return !queue->topic_ready || sink->looking_up == queue;
}

void tide_kafka_lookup_collect(tide_kafka_sink *sink, int64_t now_ms)
{
    tide_kafka_client *client = sink->main.client;
    tide_kafka_topic_queue *queue = sink->looking_up;
    lookup *task = tide_kafka_call_collect(&client->call);
    if (!task)
        return;
    if (task->created_max_bytes)
        tide_logger_log(client->logger, TIDE_LOG_INFO,
                        "created topic \"%s\" for dead letters, with max.message.bytes=%" PRId64, task->topic,
                        task->created_max_bytes);
    if (queue && *task->source) {
        /* After an outage it asks again. Any other failure leaves the topic to the broker. */
        queue->topic_ready = task->created_max_bytes || !tide_kafka_client_problem(client, now_ms);
        if (!queue->topic_ready)
            queue->retry_at_ms = now_ms + RETRY_MS;
    } else if (queue) {
        /* Without an answer, it asks again after one more record, or while that record waits. */
        queue->first_batches.partition_count = task->partition_count;
        queue->first_batches.any_stored = task->partition_count > 0;
        if (!task->partition_count)
            queue->batch_sent_ms = now_ms;
    }
    sink->looking_up = NULL;
    free(task);
}
