/* Each section names the problem, its number in librdkafka's tracker, and the version that ends it.
 * From that version on, the workaround is off, unless its section says otherwise. */
#include "kafka/client/compat.h"

#include <stdlib.h>

#include "kafka/client/client.h"

/* A commit that crosses a request to rejoin the group loses every partition. Issue 4059, until 2.10.0.
 *
 * No callback announces that request. It follows the answer to a heartbeat, and only the debug log tells
 * that the library has decided on it. */

enum {
    AFTER_HEARTBEAT_MS = 20
};

bool tide_kafka_compat_stale_commit_is_final(void)
{
    return tide_kafka_older_than(2, 10, 0);
}

void tide_kafka_compat_configure_consumer(rd_kafka_conf_t *conf)
{
    if (tide_kafka_compat_stale_commit_is_final())
        rd_kafka_conf_set(conf, "debug", "cgrp", NULL, 0); /* adds to the user's */
}

void tide_kafka_compat_on_log(tide_kafka_client *client, const char *facility, const char *text)
{
    if (strcmp(facility, "CGRPJOINSTATE") == 0 && tide_kafka_compat_stale_commit_is_final())
        client->compat.joining = !strstr(text, " -> steady (");
}

void tide_kafka_compat_on_rebalance(tide_kafka_client *client, rd_kafka_resp_err_t change)
{
    if (change == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS)
        client->compat.ever_assigned = true;
    else
        client->compat.joins_when_revoked = client->requests.joins;
}

/* An assignment that comes straight after a revocation is followed by another round of joining. */
void tide_kafka_compat_on_assign(tide_kafka_client *client)
{
    if (client->requests.joins != client->compat.joins_when_revoked)
        client->compat.joins_when_steady = client->requests.joins;
}

bool tide_kafka_compat_is_rejoining(const tide_kafka_client *client)
{
    return client->compat.joining || client->compat.joins_when_steady != client->requests.joins;
}

/* The thread that runs the group serves this call itself, after everything that was queued for it before. */
static void await_group_thread(tide_kafka_client *client)
{
    rd_kafka_rebalance_protocol(client->handle);
}

bool tide_kafka_compat_may_commit(tide_kafka_client *client, bool overdue, int64_t now_ms)
{
    if (!tide_kafka_compat_stale_commit_is_final())
        return true;
    int64_t answered_ms = client->requests.heartbeat_answered_ms;
    if (!overdue && now_ms - answered_ms < AFTER_HEARTBEAT_MS)
        return false;

    await_group_thread(client);
    rd_kafka_queue_poll_callback(client->logs, 0);
    return !tide_kafka_compat_is_rejoining(client) &&
           (overdue || client->requests.heartbeat_sent_ms <= answered_ms);
}

/* A call that crosses the end of the group is dropped, and never returns. Pull request 4970, until 2.10.0.
 *
 * A close overtakes a waiting assignment with a revocation, and the first answer to either ends the group.
 * The source therefore drains the pending rebalance callbacks, and answers only the latest. */

void tide_kafka_compat_before_last_rebalance(tide_kafka_client *client)
{
    if (tide_kafka_older_than(2, 10, 0))
        await_group_thread(client);
}

/* Destroying a consumer between its first join and its first assignment aborts. Issue 4312, until 2.3.0.
 * Closing it instead hangs if that assignment arrives meanwhile. Issue 4527, until 2.4.0; from 2.3.0 on, the
 * close's deadline is enough. */

bool tide_kafka_compat_may_destroy(const tide_kafka_client *client)
{
    return !tide_kafka_older_than(2, 3, 0) || client->requests.joins == 0 || client->compat.ever_assigned;
}

bool tide_kafka_compat_may_close(const tide_kafka_client *client)
{
    return client->requests.syncs == 0 || tide_kafka_compat_may_destroy(client);
}

/* When rd_kafka_new fails, it frees the interceptors of a configuration that the caller still owns. Issue
 * 4142, until 2.13.0. Leaking the rest is the only way round it. */

void tide_kafka_compat_destroy_refused(rd_kafka_conf_t *conf)
{
    if (!tide_kafka_older_than(2, 13, 0))
        rd_kafka_conf_destroy(conf);
}

/* A broker thread sleeps for up to a second after a full queue (issue 2879, until fetch.queue.backoff.ms in
 * 2.2.0) and after fetching starts again (pull request 4970, until 2.10.0).
 *
 * Setting the credentials, to what they are, wakes it without a request and without blocking. */

void tide_kafka_compat_wake_fetchers(tide_kafka_client *client)
{
    if (!tide_kafka_older_than(2, 10, 0))
        return;
    char *user = tide_kafka_property(rd_kafka_conf(client->handle), "sasl.username");
    char *password = tide_kafka_property(rd_kafka_conf(client->handle), "sasl.password");
    if (user && password)
        tide_kafka_code_of(rd_kafka_sasl_set_credentials(client->handle, user, password));
    free(user);
    free(password);
}

/* A pause that overlaps the reading of a message fetches that message again. No issue or fix is known, so
 * this applies to every version. It looks only at offsets. */

bool tide_kafka_compat_is_refetched(int64_t offset, int64_t expected, int64_t log_end)
{
    return offset == expected - 1 && log_end >= expected;
}

/* RD_KAFKA_RESP_ERR__INVALID_DIFFERENT_RECORD is in the header only from 2.4.0 on, and a newer library than
 * the header may be loaded. */

bool tide_kafka_compat_is_neighbour_invalid(rd_kafka_resp_err_t failure)
{
    return (int)failure == -138;
}

/* When a batch succeeds, earlier ones that wait for a retry are reported as persisted. That is wrong if the
 * broker did not yet know the producer. Such a report differs from a true one only in having no offset. No
 * fix is known, so this applies to every version. */

bool tide_kafka_compat_may_be_inferred(const rd_kafka_message_t *report)
{
    return report->offset < 0;
}

/* Several causes share an error code, and only the text tells them apart. That is by design, so this applies
 * to every version. If a text changes, a hint is lost, or a replaced certificate is not tried. */

tide_kafka_cause tide_kafka_compat_cause_of(const char *reason)
{
    static const struct {
        const char *text;
        tide_kafka_cause cause;
    } causes[] = {
        {"Unsupported SASL mechanism", TIDE_KAFKA_CAUSE_SASL_MECHANISM},
        {"certificate verify failed", TIDE_KAFKA_CAUSE_BROKER_CERTIFICATE},
        {"bad certificate", TIDE_KAFKA_CAUSE_CLIENT_CERTIFICATE},
        {"certificate required", TIDE_KAFKA_CAUSE_CLIENT_CERTIFICATE},
        {"alert certificate", TIDE_KAFKA_CAUSE_CLIENT_CERTIFICATE},
        {"certificate", TIDE_KAFKA_CAUSE_OTHER_CERTIFICATE},
        {"in state CONNECT", TIDE_KAFKA_CAUSE_UNREACHABLE},
    };
    for (size_t i = 0; i < sizeof causes / sizeof *causes; i++)
        if (strstr(reason, causes[i].text))
            return causes[i].cause;
    return TIDE_KAFKA_CAUSE_UNKNOWN;
}

/* Failures also come as errors, each role is handed the properties of the other, and a broker that has just
 * started puts off the first producer. */
bool tide_kafka_compat_is_noise(const char *facility, const char *text)
{
    return strcmp(facility, "FAIL") == 0 || strcmp(facility, "FATAL") == 0 ||
           strcmp(facility, "CONFWARN") == 0 || strstr(text, "load in progress");
}

/* These bugs are avoided through documented calls that are right on every version, so they need no switch.
 *
 * - Resuming a partition that is not paused rewinds it. Issue 4686, until 2.4.0. tide_kafka_partition_pause
 *   never does so.
 * - A close that crosses an assignment hangs. Issue 4527, until 2.4.0. close.c unsubscribes first.
 * - Without leader epochs, the client believes a replaced leader that an offset is out of range. Pull request
 *   4122, until 2.1.0. fetch.c verifies every jump back. */
