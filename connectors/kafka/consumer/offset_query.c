/* The blocking look-ups behind assignments, lag and probes. */
#include "kafka/consumer/offset_query.h"

#include <regex.h>
#include <stdio.h>
#include <stdlib.h>

#include "kafka/topics.h"

static tide_kafka_offset_query *create(rd_kafka_t *handle, const tide_source_options *options,
                                       const tide_kafka_list *partitions, unsigned flags, int timeout_ms)
{
    tide_kafka_offset_query *query = calloc(1, sizeof *query);
    if (!query)
        return NULL;
    query->handle = handle;
    query->flags = flags;
    query->deadline_ms = tide_monotonic_ms() + timeout_ms;
    query->partitions = rd_kafka_topic_partition_list_new(0);
    for (int i = 0; partitions && i < partitions->cnt; i++)
        rd_kafka_topic_partition_list_add(query->partitions, partitions->elems[i].topic,
                                          partitions->elems[i].partition);
    if (options) {
        query->subscription = tide_kafka_subscription(options);
        if (tide_kafka_exclusion(options, &query->exclusion, NULL) != TIDE_OK) {
            tide_kafka_query_destroy(query);
            return NULL;
        }
    }
    return query;
}

void tide_kafka_query_destroy(void *query)
{
    tide_kafka_offset_query *self = query;
    if (!self)
        return;
    tide_kafka_list_destroy(self->subscription);
    tide_kafka_list_destroy(self->partitions);
    tide_kafka_list_destroy(self->starts);
    tide_kafka_list_destroy(self->ends);
    free(self->exclusion);
    free(self);
}

/* Returns whether the query can go on. `topic` may be NULL. */
static bool check(tide_kafka_offset_query *self, rd_kafka_resp_err_t code, const char *wanted,
                  const char *topic)
{
    if (!code)
        return true;
    if (code == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED && topic)
        self->status =
            tide_error_set(&self->error, TIDE_FAILED, "kafka.denied",
                           "access to topic \"%s\" is denied; grant Describe and Read on it", topic);
    else if (code == RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED)
        self->status = tide_error_set(&self->error, TIDE_FAILED, "kafka.denied",
                                      "access to the consumer group is denied; grant Read on it");
    else
        self->status =
            tide_error_set(&self->error, TIDE_FAILED, "kafka.unavailable", "cannot get %s%s%s: %s", wanted,
                           topic ? " of " : "", topic ? topic : "", rd_kafka_err2str(code));
    return false;
}

static bool check_list(tide_kafka_offset_query *self, rd_kafka_resp_err_t code, const char *wanted,
                       const tide_kafka_list *list)
{
    for (int i = 0; i < list->cnt; i++)
        if (!check(self, list->elems[i].err, wanted, list->elems[i].topic))
            return false;
    return check(self, code, wanted, NULL);
}

static void add_partitions(tide_kafka_offset_query *self, const rd_kafka_metadata_topic_t *topic)
{
    for (int32_t number = 0; number < topic->partition_cnt; number++)
        tide_kafka_list_add_once(self->partitions, topic->topic, number);
}

static bool find_topic(tide_kafka_offset_query *self, const char *name)
{
    const rd_kafka_metadata_t *metadata = NULL;
    rd_kafka_topic_t *topic = rd_kafka_topic_new(self->handle, name, NULL);
    if (!topic)
        return check(self, rd_kafka_last_error(), "the partitions", name);
    rd_kafka_resp_err_t code =
        rd_kafka_metadata(self->handle, 0, topic, &metadata, tide_kafka_until(self->deadline_ms));
    rd_kafka_topic_destroy(topic);
    if (code)
        return check(self, code, "the partitions", name);

    code = metadata->topic_cnt ? metadata->topics->err : RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART;
    if (!code)
        add_partitions(self, metadata->topics);
    rd_kafka_metadata_destroy(metadata);
    if (code != RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART)
        return check(self, code, "the partitions", name);
    snprintf(self->missing, sizeof self->missing, "%s", name);
    return true;
}

static bool find_matches(tide_kafka_offset_query *self, const regex_t *wanted, const regex_t *excluded,
                         const char *pattern)
{
    const rd_kafka_metadata_t *metadata = NULL;
    if (!check(self, rd_kafka_metadata(self->handle, 1, NULL, &metadata, tide_kafka_until(self->deadline_ms)),
               "the list of topics", NULL))
        return false;
    bool found = false;
    for (int i = 0; i < metadata->topic_cnt; i++) {
        const char *name = metadata->topics[i].topic;
        if (regexec(wanted, name, 0, NULL, 0) == 0 && regexec(excluded, name, 0, NULL, 0) != 0) {
            add_partitions(self, &metadata->topics[i]);
            found = true;
        }
    }
    rd_kafka_metadata_destroy(metadata);
    if (!found)
        snprintf(self->missing, sizeof self->missing, "%s", pattern);
    return true;
}

static bool find_pattern(tide_kafka_offset_query *self, const char *pattern)
{
    regex_t wanted;
    regex_t excluded;
    if (regcomp(&wanted, pattern, REG_EXTENDED | REG_NOSUB) != 0)
        return check(self, RD_KAFKA_RESP_ERR__INVALID_ARG, "the topics", pattern);
    bool succeeded = false;
    if (regcomp(&excluded, self->exclusion, REG_EXTENDED | REG_NOSUB) != 0) {
        check(self, RD_KAFKA_RESP_ERR__INVALID_ARG, "the topics", self->exclusion);
    } else {
        succeeded = find_matches(self, &wanted, &excluded, pattern);
        regfree(&excluded);
    }
    regfree(&wanted);
    return succeeded;
}

/* `which` is RD_KAFKA_OFFSET_BEGINNING or _END, which the protocol takes in place of a time. */
static bool find_offsets(tide_kafka_offset_query *self, int64_t which, tide_kafka_list **offsets)
{
    tide_kafka_list *list = *offsets = rd_kafka_topic_partition_list_new(self->partitions->cnt);
    for (int i = 0; i < self->partitions->cnt; i++) {
        const rd_kafka_topic_partition_t *partition = &self->partitions->elems[i];
        rd_kafka_topic_partition_list_add(list, partition->topic, partition->partition)->offset = which;
    }
    rd_kafka_resp_err_t code =
        rd_kafka_offsets_for_times(self->handle, list, tide_kafka_until(self->deadline_ms));
    for (int i = 0; i < list->cnt && !code; i++)
        if (list->elems[i].offset < 0)
            code = RD_KAFKA_RESP_ERR_LEADER_NOT_AVAILABLE;
    return check_list(self, code, "the offsets", list);
}

static int count_committed(const tide_kafka_offset_query *self)
{
    int count = 0;
    for (int i = 0; i < self->partitions->cnt; i++)
        count += self->partitions->elems[i].offset >= 0;
    return count;
}

static void send_requests(tide_kafka_offset_query *self)
{
    for (int i = 0; self->subscription && i < self->subscription->cnt; i++) {
        const char *source = self->subscription->elems[i].topic;
        if (!(tide_kafka_is_pattern(source) ? find_pattern : find_topic)(self, source))
            return;
    }
    if (self->partitions->cnt == 0)
        return;

    if (self->flags & TIDE_KAFKA_QUERY_COMMITS &&
        !check_list(self,
                    rd_kafka_committed(self->handle, self->partitions, tide_kafka_until(self->deadline_ms)),
                    "the committed offsets", self->partitions))
        return;
    self->has_commits = self->flags & TIDE_KAFKA_QUERY_COMMITS;
    if (self->flags & TIDE_KAFKA_QUERY_UNLESS_COMMITTED && count_committed(self) == self->partitions->cnt)
        return;
    if (self->flags & TIDE_KAFKA_QUERY_STARTS &&
        !find_offsets(self, RD_KAFKA_OFFSET_BEGINNING, &self->starts))
        return;
    if (self->flags & TIDE_KAFKA_QUERY_ENDS)
        find_offsets(self, RD_KAFKA_OFFSET_END, &self->ends);
}

static void run(void *query)
{
    tide_kafka_offset_query *self = query;
    send_requests(self);
    self->ended_ms = tide_monotonic_ms();
}

tide_kafka_offset_query *tide_kafka_query_run(tide_kafka_client *client, const tide_source_options *options,
                                              unsigned flags, int timeout_ms)
{
    tide_kafka_offset_query *query = create(client->handle, options, NULL, flags, timeout_ms);
    if (query)
        run(query);
    return query;
}

void tide_kafka_query_start(tide_kafka_client *client, tide_kafka_background_call *call,
                            const tide_source_options *options, const tide_kafka_list *partitions,
                            unsigned flags, int timeout_ms)
{
    tide_kafka_offset_query *query = create(client->handle, options, partitions, flags, timeout_ms);
    if (query)
        tide_kafka_call_start(call, client->wakeup_fd, run, tide_kafka_query_destroy, query);
}

bool tide_kafka_finished_ranges(const rd_kafka_topic_partition_t *commit, tide_kafka_ranges *finished)
{
    return tide_kafka_metadata_read((tide_bytes){commit->metadata, commit->metadata_size}, commit->offset,
                                    finished);
}

int64_t tide_kafka_query_lag(const tide_kafka_offset_query *query, int index)
{
    const rd_kafka_topic_partition_t *commit = &query->partitions->elems[index];
    int64_t start = query->starts->elems[index].offset;
    int64_t end = query->ends->elems[index].offset;
    if (commit->offset > end) /* the log was cut back, so the group will start over */
        return end - start;

    int64_t from = tide_kafka_max(commit->offset, start);
    tide_kafka_ranges finished;
    tide_kafka_finished_ranges(commit, &finished);
    int64_t lag = end - from - tide_kafka_ranges_within(finished, from, end);
    free(finished.items);
    return tide_kafka_max(lag, 0);
}

bool tide_kafka_query_finds_new_group(const tide_kafka_offset_query *query)
{
    return count_committed(query) == 0;
}
