/* Answers librdkafka's rebalance events, and notices an expulsion that it does not report. */
#include "kafka/consumer/membership.h"

static bool is_cooperative(rd_kafka_t *handle)
{
    const char *protocol = rd_kafka_rebalance_protocol(handle);
    return !protocol || strcmp(protocol, "EAGER") != 0;
}

static void set_list(tide_kafka_list **list, const tide_kafka_list *partitions)
{
    tide_kafka_list_destroy(*list);
    *list = partitions ? rd_kafka_topic_partition_list_copy(partitions) : NULL;
}

void tide_kafka_membership_record(tide_kafka_membership *self, rd_kafka_resp_err_t change,
                                  const tide_kafka_list *partitions)
{
    tide_kafka_client *client = self->context->client;
    bool assigns = change == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
    self->last_heartbeat_ms = client->requests.heartbeat_answered_ms;
    tide_kafka_compat_on_rebalance(client, change);
    set_list(&self->pending_assign, assigns ? partitions : NULL);
    if (!assigns) {
        self->revoke_is_lost = rd_kafka_assignment_lost(client->handle);
        set_list(&self->pending_revoke, partitions);
    }
}

void tide_kafka_membership_assign(tide_kafka_membership *self)
{
    tide_kafka_client *client = self->context->client;
    tide_kafka_list *list = self->pending_assign;
    assert(list);
    tide_kafka_compat_on_assign(client);
    tide_logger_log(client->logger, TIDE_LOG_DEBUG, "accepting the group's offer of %d partitions",
                    list->cnt);
    rd_kafka_resp_err_t code = is_cooperative(client->handle)
                                   ? tide_kafka_code_of(rd_kafka_incremental_assign(client->handle, list))
                                   : rd_kafka_assign(client->handle, list);
    if (code && !self->context->closing && !tide_kafka_client_fatal(client, NULL))
        tide_kafka_fail(self->context, TIDE_FAILED, "kafka.fatal", "cannot take the assigned partitions: %s",
                        rd_kafka_err2str(code));
    set_list(&self->pending_assign, NULL);
}

void tide_kafka_membership_revoke(tide_kafka_membership *self)
{
    rd_kafka_t *handle = self->context->client->handle;
    assert(self->pending_revoke);
    if (is_cooperative(handle))
        tide_kafka_code_of(rd_kafka_incremental_unassign(handle, self->pending_revoke));
    else
        rd_kafka_assign(handle, NULL);
    set_list(&self->pending_revoke, NULL);
}

/* The library does not report a loss that falls within a rebalance. A failed commit reveals it, and so does a
 * whole session without a heartbeat. */
bool tide_kafka_membership_check(tide_kafka_membership *self, bool fenced, rd_kafka_resp_err_t commit_failure,
                                 int64_t now_ms)
{
    tide_kafka_client *client = self->context->client;
    if (self->pending_assign || (self->pending_revoke && !self->revoke_is_lost)) {
        bool expired = now_ms - self->last_heartbeat_ms > self->session_ms;
        self->last_heartbeat_ms = client->requests.heartbeat_answered_ms;
        self->expelled |= expired || commit_failure == RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID ||
                          (self->pending_revoke && rd_kafka_assignment_lost(client->handle));
    }
    self->expelled |= fenced;
    return self->expelled;
}

bool tide_kafka_membership_is_steady(const tide_kafka_membership *self)
{
    return tide_kafka_membership_has_pending(self) || !tide_kafka_compat_is_rejoining(self->context->client);
}
