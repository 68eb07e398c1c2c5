/* Writes one stream's records, waits for replicas and trims. */
#include "redis/producer/destination.h"

#include "redis/formats/entry.h"
#include "redis/scripts/scripts.h"

#include <assert.h>
#include <tidemill/log.h>
#include <tidemill/sys/support.h>

enum {
    MAX_BATCH = 2048,
    MAX_BATCH_BYTES = 512 << 10, /* half of the lowest client-query-buffer-limit that a server accepts */
    RECORD_ARGUMENTS = 12,       /* the most that an XADD has beside its headers */
    FAILURES_TO_REFUSE = 3,
    FAILING_TO_REFUSE_MS = 3000, /* a proxy that reloads also closes connections, but not for long */
    REPLICA_WAIT_MS = 1000,
    TRIM_PAUSE_MS = 1000,
    STALL_REPORT_PAUSE_MS = 1000,
};

static void finish(tide_redis_destination *destination, size_t count, const tide_error *refusal)
{
    tide_redis_sink *sink = destination->sink;
    for (; count > 0; count--) {
        assert(destination->first);
        tide_record *record = destination->first;
        destination->first = record->next;
        sink->host->finished(sink->host, record, refusal);
    }
    sink->finished_any = true;
}

static bool says_too_large(const tide_redis_call *call)
{
    static const char *const phrases[] = {"bulk length", "max request size", "too large", "too big"};
    tide_bytes error = tide_redis_call_error(call);
    for (size_t i = 0; error.data && i < sizeof phrases / sizeof *phrases; i++)
        if (memmem(error.data, error.size, phrases[i], strlen(phrases[i])))
            return tide_redis_call_may_be_too_large(call);
    return false;
}

/* A server closes the connection on a request above its client-query-buffer-limit, and gives no reason. That
 * also fails the calls of other destinations, so the record is tried again on a connection of its own. Only
 * what happens there counts against it. */
static bool keeps_failing(tide_redis_destination *destination, const tide_redis_call *call)
{
    bool many_fields =
        2 * (size_t)destination->first->header_count + RECORD_ARGUMENTS > TIDE_REDIS_MAX_ARGUMENTS;
    if (!tide_redis_call_may_be_too_large(call) || !(many_fields || (destination->large && call->failure))) {
        destination->failures = 0;
        return false;
    }
    int64_t now_ms = destination->sink->client.now_ms;
    if (destination->route.connection_index != TIDE_REDIS_SHARED_INDEX) {
        if (destination->failures++ == 0)
            destination->failing_since_ms = now_ms;
        return destination->failures >= FAILURES_TO_REFUSE &&
               now_ms - destination->failing_since_ms >= FAILING_TO_REFUSE_MS;
    }
    destination->route.connection_index =
        TIDE_REDIS_FIRST_DEDICATED_INDEX + destination->sink->dedicated_count++;
    return false;
}

static void refuse_if_too_large(tide_redis_destination *destination, const tide_redis_call *call)
{
    if (call->item_count != 1 || !(says_too_large(call) || keeps_failing(destination, call)))
        return;
    const tide_record *record = destination->first;
    destination->failures = 0;

    tide_redis_route *route = &destination->route;
    tide_bytes said = tide_redis_call_error(call);
    if (!said.data)
        said = tide_text("it closes the connection each time");
    tide_error refusal;
    tide_error_set(&refusal, TIDE_INVALID, "publish.too_large",
                   "the record (payload of %zu bytes, %" PRIu32 " headers) is too large for the server; "
                   "raise its proto-max-bulk-len, client-query-buffer-limit or request limit (%.*s)",
                   record->payload.size, record->header_count, (int)said.size, (const char *)said.data);
    route->failing = false;
    route->failures = 0;
    route->retry_ms = 0;
    finish(destination, 1, &refusal);
}

static void await_replicas(tide_redis_destination *destination, const tide_redis_call *call)
{
    assert(destination->sink->replicas > 0);
    destination->unreplicated = call->item_count;
    destination->connection_serial = call->connection->serial;
}

/* Whether the entries are stored, and only WAIT is not allowed. After its other errors, which are those of a
 * demoted primary, the entries must be written again. */
static bool wait_was_refused(const tide_redis_sink *sink, const tide_redis_call *call)
{
    return sink->replicas > 0 && !call->failure && call->reply->first_error == call->reply->count - 1 &&
           (tide_redis_call_has_error(call, "NOPERM") ||
            tide_redis_call_has_error(call, "ERR unknown command"));
}

static void on_written(const tide_redis_call *call)
{
    tide_redis_destination *destination = call->data;
    tide_redis_sink *sink = destination->sink;
    if (sink->closing)
        return;
    assert(destination->first && call->item_count > 0);
    destination->unreplicated = 0;
    if (!tide_redis_call_succeeded(call)) {
        if (wait_was_refused(sink, call)) {
            await_replicas(destination, call);
            return;
        }
        refuse_if_too_large(destination, call);
        /* Without MULTI each new attempt would write its entries again; a new connection checks first. */
        if (tide_redis_call_has_error(call, "NOPERM") && call->reply->first_error == 0)
            tide_redis_connection_fail(call->connection, "broker.denied", "MULTI is not allowed");
        return;
    }

    destination->failures = 0;
    uint64_t wanted = sink->replicas;
    uint64_t reached = (uint64_t)tide_redis_integer_at(call->reply, call->reply->count - 1);
    if (reached >= wanted) {
        finish(destination, call->item_count, NULL);
        destination->untrimmed = sink->trims;
        return;
    }
    tide_redis_route *route = &destination->route;
    await_replicas(destination, call);
    route->failing = true;
    tide_error_set(&route->last_error, TIDE_FAILED, "broker.unavailable",
                   "only %" PRIu64 " of the %" PRIu64 " replicas asked for have the entries", reached,
                   wanted);
    tide_redis_connection_explain(call->connection, &route->last_error, &route->last_error);
}

static bool is_dead_letter(const tide_record *record)
{
    return tide_headers_find(record->headers, record->header_count, "tidemill-error-kind") != NULL;
}

/* A large record is sent alone, so that its failure affects no other. */
static void write_batch(tide_redis_destination *destination, tide_redis_call *call)
{
    tide_redis_output *out = call->out;
    uint64_t cap = destination->sink->max_length;
    size_t most = tide_redis_route_fit(&destination->route, MAX_BATCH);
    size_t full = out->size + MAX_BATCH_BYTES;
    tide_redis_command(out, 0, "MULTI");
    for (const tide_record *record = destination->first;
         record && call->item_count < most && out->size <= full; record = record->next, call->item_count++) {
        size_t start = out->size;
        tide_redis_entry_write(out, record, cap && !is_dead_letter(record) ? cap : 0);
        if (out->size > full && call->item_count > 0) {
            tide_redis_remove_last_command(out, start);
            break;
        }
    }
    destination->large = out->size > full;
    tide_redis_command(out, 0, "EXEC");
}

static void send_records(tide_redis_destination *destination)
{
    tide_redis_call *call = tide_redis_route_call(&destination->route, on_written, destination);
    if (!call)
        return;
    destination->large = false;
    if (destination->unreplicated > 0 && destination->connection_serial == call->connection->serial)
        call->item_count = destination->unreplicated;
    else
        write_batch(destination, call);

    if (destination->sink->replicas > 0) {
        call->block_ms = REPLICA_WAIT_MS;
        tide_redis_command(call->out, 0, "WAIT %" PRIu64 " %" PRId64, destination->sink->replicas,
                           call->block_ms);
    }
}

/* No record depends on a trim, so a failed one is not retried until more records are written. */
static void on_trimmed(const tide_redis_call *call)
{
    tide_redis_destination *destination = call->data;
    tide_redis_client *client = &destination->sink->client;
    if (destination->sink->closing || tide_redis_call_succeeded(call))
        return;
    destination->untrimmed = !destination->route.failing;
    if (destination->route.failing)
        tide_logger_log(client->settings->options->logger, TIDE_LOG_WARN, "cannot trim stream \"%s\": %s",
                        destination->name, destination->route.last_error.message);
}

static void trim(tide_redis_destination *destination)
{
    tide_redis_call *call = tide_redis_route_call(&destination->route, on_trimmed, destination);
    if (!call)
        return;
    destination->untrimmed = false;
    destination->trim_ms = call->sent_ms + TRIM_PAUSE_MS;
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_TRIM, destination->name, 0);
}

void tide_redis_destination_advance(tide_redis_destination *destination)
{
    tide_redis_sink *sink = destination->sink;
    tide_redis_client *client = &sink->client;
    if (destination->route.open_calls > 0)
        return;
    if (destination->untrimmed && tide_redis_due(client, destination->trim_ms))
        trim(destination);
    else if (destination->first)
        send_records(destination);

    if (destination->first && destination->route.failing && client->now_ms >= destination->stall_report_ms) {
        destination->stall_report_ms = client->now_ms + STALL_REPORT_PAUSE_MS;
        sink->host->stalled(sink->host, destination->name, destination->route.last_error.message);
    }
}
