/* Closes a source by a deadline: the last commit, and leaving the group. */
#include <inttypes.h>
#include <stdlib.h>

#include "kafka/client/property.h"
#include "kafka/consumer/source.h"

enum {
    MERE_POSITION_MS = 500, /* for a last commit that records no work */
    LEAVE_MS = 5000,
    LEAVE_UNREACHABLE_MS = 300,
    MARGIN_MS = 50, /* kept from the deadline, to return in */
    STEP_MS = 10,
};

/* When to give up on a step that no work depends on: it must not make the rest of a shutdown late. */
static int64_t after_at_most_half(int64_t wanted_ms, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    return now + tide_kafka_min(wanted_ms, (deadline_ms - now) / 2);
}

/* Sleeps for a moment and serves the library. False once the deadline has passed. */
static bool step(tide_kafka_source *self, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    if (now >= deadline_ms)
        return false;
    tide_kafka_bell_wait(&self->bell, tide_kafka_min(deadline_ms, now + STEP_MS));
    tide_kafka_serve_events(self);
    return true;
}

static uint64_t count_unrecorded(const tide_kafka_source *self, bool with_lost)
{
    uint64_t count = 0;
    for (const tide_kafka_partition *partition = self->partitions; partition; partition = partition->next)
        if (self->options->mode != TIDE_READ_OBSERVE && (with_lost || !partition->lost))
            count += partition->ledger.finished - partition->committed.finished;
    return count;
}

static tide_status commit_last(tide_kafka_source *self, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_serve_events(self);
    self->commits.failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    int64_t brief_ms = after_at_most_half(MERE_POSITION_MS, deadline_ms);
    do
        tide_kafka_commit_run(self, tide_monotonic_ms(), true);
    while (tide_kafka_commit_is_behind(self) && !tide_kafka_commit_is_hopeless(self) &&
           step(self, count_unrecorded(self, false) ? deadline_ms : brief_ms));

    uint64_t unrecorded = count_unrecorded(self, true);
    if (unrecorded) {
        const char *cause = tide_kafka_client_problem(self->client, tide_monotonic_ms());
        if (self->commits.failure == RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID &&
            self->options->mode == TIDE_READ_SWEEP)
            cause = "the group has running members";
        else if (self->commits.failure)
            cause = rd_kafka_err2str(self->commits.failure);
        else if (!count_unrecorded(self, false))
            cause = "the group has dropped this worker";
        else if (!cause && self->options->mode == TIDE_READ_GROUP && !tide_kafka_group_is_steady(self))
            cause = "the group was still rebalancing";
        return tide_error_set(error, TIDE_FAILED, "kafka.commit",
                              "%" PRIu64
                              " finished messages could not be committed for group \"%s\", and will "
                              "be handled again: %s",
                              unrecorded, self->options->group, cause ? cause : "the broker did not answer");
    }

    for (const tide_kafka_partition *partition = self->partitions; partition; partition = partition->next) {
        if (partition->outgrown && self->options->mode == TIDE_READ_SWEEP)
            return tide_error_set(error, TIDE_FAILED, "kafka.commit",
                                  "%s [%" PRId32
                                  "]: what was dealt with is too scattered to fit in the commit's "
                                  "metadata, so the newest of it will be offered again; deal with the older "
                                  "messages first",
                                  partition->topic, partition->base.number);
        tide_kafka_commit_note_outgrown(self, partition);
    }
    return TIDE_OK;
}

static void answer_group(tide_kafka_source *self)
{
    if (!self->membership.offered && !self->membership.withdrawn)
        return;
    tide_kafka_compat_before_last_rebalance(self->client);
    tide_kafka_serve_events(self);
    tide_kafka_group_concede(self);
}

static bool leave_step(tide_kafka_source *self, int64_t deadline_ms)
{
    answer_group(self);
    return step(self, deadline_ms);
}

/* Returns whether the broker has confirmed that the member left. */
static bool leave_group(tide_kafka_source *self, int64_t deadline_ms)
{
    rd_kafka_t *handle = self->client->handle;
    const tide_kafka_traffic *traffic = &self->client->traffic;
    bool keeps_place = !self->client->has_automatic_id &&
                       !tide_kafka_property_is(rd_kafka_conf(handle), "group.instance.id", "");
    uint64_t leaves = traffic->leaves;
    tide_kafka_group_concede(self);
    tide_logger_log(self->client->logger, TIDE_LOG_DEBUG, "closing the Kafka consumer");

    /* Closing in the middle of a rebalance can hang, or leave without a word, so that the group waits out the
     * session. Hence it leaves first; but a member with the user's instance id must not. */
    if (self->options->mode == TIDE_READ_GROUP && !keeps_place) {
        rd_kafka_unsubscribe(handle);
        bool is_member = traffic->joins > 0 && !*self->health.obstacle;
        while (is_member && traffic->leaves == leaves && leave_step(self, deadline_ms)) {
        }
    }
    while (keeps_place && !tide_kafka_compat_may_destroy(self->client) && leave_step(self, deadline_ms)) {
    }
    if (!tide_kafka_compat_may_close(self->client))
        return false;

    rd_kafka_queue_t *events = rd_kafka_queue_get_consumer(handle);
    if (!tide_kafka_code_of(rd_kafka_consumer_close_queue(handle, events)))
        while (!rd_kafka_consumer_closed(handle) && leave_step(self, deadline_ms)) {
        }
    rd_kafka_queue_destroy(events);
    return traffic->leaves != leaves;
}

void tide_kafka_consumer_close(tide_kafka_source *source, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    bool fatal = tide_kafka_client_fatal(source->client, NULL);
    bool unreachable = !source->client->traffic.answered_ms || tide_kafka_client_problem(source->client, now);
    deadline_ms = after_at_most_half(fatal || unreachable ? LEAVE_UNREACHABLE_MS : LEAVE_MS, deadline_ms);

    while (source->partitions)
        tide_kafka_partition_release(source, source->partitions);
    if (!fatal && leave_group(source, deadline_ms))
        source->instance.lingers = false;
    else if (source->client->has_automatic_id && source->client->traffic.joins > 0)
        source->instance.lingers = true;
    answer_group(source);
    rd_kafka_queue_destroy(source->intake.queue);
    /* Asked last, since until the consumer is closed a join can go out at any moment. */
    if (tide_kafka_compat_may_destroy(source->client))
        tide_kafka_client_close(source->client, deadline_ms);
}

tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    tide_status status = TIDE_OK;
    self->closing = true;
    if (self->client) {
        status = commit_last(self, deadline_ms - MARGIN_MS, error);
        tide_kafka_consumer_close(self, deadline_ms - MARGIN_MS);
        if (self->instance.lingers)
            self->host->count(self->host, TIDE_SOURCE_STILL_MEMBER, 1);
        tide_kafka_client_close(self->successor, deadline_ms - MARGIN_MS);
    }
    tide_kafka_list_destroy(self->absent);
    tide_kafka_lender_destroy(&self->lender);
    tide_kafka_bell_close(&self->bell);
    free(self);
    return status;
}
