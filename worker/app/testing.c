/* The test kit. It replaces the scheduler: it runs one attempt at a time, and records what is sent. */
#include <tidemill/testing.h>

#include "app/registrations.h"
#include "app/run.h"
#include "pipeline/listeners.h"
#include "pipeline/runner.h"

#include <stdlib.h>

#define DEFAULT_STOP_AFTER 1000
#define BACKOFF_SEED 1

struct tide_test {
    tide_app *app;
    tide_clock *clock; /* the app's, which the kit makes virtual */
    bool started;
    tide_runner **runners; /* one for each consumer */
    tide_codec *codec;
    tide_outgoing copies; /* of all that was sent */
    TIDE_ARRAY(const tide_sent *) sent;
    tide_arena arena;
    uint64_t deliveries;
    int64_t started_ms; /* every message's default time, so that a redelivery is identical */
    tide_result out_of_memory;
};

static tide_status record_sent(const tide_outgoing *outgoing, void *data, tide_error *error)
{
    tide_test *test = data;
    for (const tide_staged *staged = outgoing->first; staged; staged = staged->next) {
        const tide_staged *copy = tide_outgoing_copy(&test->copies, &staged->record, staged->connector);
        tide_sent *sent = tide_arena_alloc(&test->arena, sizeof *sent);
        if (!copy || !sent || !tide_array_push(&test->sent, sent))
            return tide_error_no_memory(error);
        *sent = (tide_sent){
            .connector = tide_app_connection(test->app, copy->connector)->name,
            .destination = copy->record.destination,
            .key = copy->record.key,
            .payload = copy->record.payload,
            .headers = copy->record.headers,
            .header_count = copy->record.header_count,
        };
    }
    return TIDE_OK;
}

static tide_status start(tide_test *test, const tide_app_options *options, tide_error *error)
{
    test->started_ms = tide_wall_ms();
    tide_error_no_memory(&test->out_of_memory.error);
    tide_app_options wanted;
    tide_status status = tide_options_copy(&wanted, sizeof wanted, options, error);
    if (status != TIDE_OK)
        return status;
    wanted.ignore_surroundings = true;
    wanted.ignore_declared |= wanted.providers != NULL;
    tide_app *app = test->app = tide_app_create_with(&wanted);
    if (!app)
        return tide_error_no_memory(error);
    test->clock = tide_app_essentials(app)->clock;
    test->clock->is_virtual = true;
    if ((status = tide_app_boot(app, error)) != TIDE_OK ||
        (status = tide_app_build_eager(app, error)) != TIDE_OK)
        return status;

    tide_consumer_list consumers = tide_app_consumers(app);
    test->codec =
        tide_codec_create(&(tide_codec_options){.serializers = tide_app_essentials(app)->serializers});
    test->runners = tide_arena_alloc(&test->arena, consumers.count * sizeof(tide_runner *));
    if (!test->codec || !test->runners)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < consumers.count; i++)
        if (!(test->runners[i] = tide_runner_create(consumers.items[i].pipeline, BACKOFF_SEED, NULL, NULL)))
            return tide_error_no_memory(error);

    tide_publish_intercept(app, record_sent, test);
    test->started = true;
    tide_app_fire(app, TIDE_APP_HOOK(on_start));
    if ((status = tide_boot_check_late_errors(app, error)) != TIDE_OK)
        return status;
    tide_app_set_state(app, TIDE_RUNNING);
    tide_app_fire(app, TIDE_APP_HOOK(on_ready));
    return TIDE_OK;
}

tide_test *tide_test_start_with(const tide_app_options *options, tide_error *error)
{
    tide_test *test = calloc(1, sizeof *test);
    if (!test)
        tide_error_no_memory(error);
    else if (start(test, options, error) == TIDE_OK)
        return test;
    tide_test_stop(test);
    return NULL;
}

void tide_test_stop(tide_test *test)
{
    if (!test)
        return;
    if (test->started) {
        tide_app_stop(test->app);
        tide_app_set_state(test->app, TIDE_DRAINING);
        tide_app_fire(test->app, TIDE_APP_HOOK(on_draining));
    }
    for (size_t i = 0; test->runners && i < tide_app_consumers(test->app).count; i++)
        tide_runner_destroy(test->runners[i]);
    if (test->started) {
        tide_app_fire(test->app, TIDE_APP_HOOK(on_stop));
        tide_publish_intercept(test->app, NULL, NULL);
    }
    tide_codec_destroy(test->codec);
    tide_app_destroy(test->app);
    tide_outgoing_free(&test->copies);
    free(test->sent.items);
    tide_arena_free(&test->arena);
    free(test);
}

tide_app *tide_test_app(const tide_test *test)
{
    return test->app;
}

void tide_test_advance(tide_test *test, int64_t duration_ms)
{
    test->clock->virtual_ns = tide_time_after(test->clock->virtual_ns, duration_ms);
}

static tide_status record_response(tide_test *test, const tide_outgoing *outgoing, tide_result *result)
{
    size_t first = test->sent.count;
    tide_status status = record_sent(outgoing, test, &result->error);
    size_t count = test->sent.count - first;
    if (status != TIDE_OK || count == 0)
        return status;
    if (result->outcome == TIDE_DEAD_LETTER) {
        result->dead_letter = test->sent.items[first];
        return TIDE_OK;
    }
    const tide_sent **emits = tide_arena_alloc(&test->arena, count * sizeof(tide_sent *));
    if (!emits)
        return tide_error_no_memory(&result->error);
    result->emits = memcpy(emits, &test->sent.items[first], count * sizeof(tide_sent *));
    result->emit_count = count;
    return TIDE_OK;
}

static tide_status run_attempts(tide_test *test, const tide_pipeline *pipeline, const tide_message *message,
                                uint32_t stop_after, tide_result *result)
{
    int64_t started_ns = tide_clock_ns(test->clock);
    tide_outgoing outgoing = {0};
    tide_attempt attempt = {.message = message, .number = 1, .outgoing = &outgoing};
    for (;;) {
        tide_runner_run(test->runners[pipeline->index], &attempt, 1, tide_clock_ns(test->clock));
        if (++result->attempts >= stop_after || attempt.outcome != TIDE_RETRY)
            break;
        tide_test_advance(test, attempt.retry_delay_ms);
        attempt.number += attempt.counts_as_attempt;
    }
    result->outcome = attempt.outcome;
    result->elapsed_ms = (tide_clock_ns(test->clock) - started_ns) / TIDE_NS_PER_MS;
    if (attempt.error)
        result->error = *attempt.error;
    tide_status status = record_response(test, &outgoing, result);
    tide_outgoing_free(&outgoing);
    if (status == TIDE_OK && result->outcome != TIDE_RETRY)
        tide_announce_settlement(pipeline, message, result->outcome, result->attempts);
    return status;
}

static tide_status deliver(tide_test *test, const tide_delivery *delivery, tide_outgoing *encoded,
                           tide_result *result)
{
    const tide_consumer_config *config =
        delivery->consumer ? tide_app_find_consumer(test->app, delivery->consumer) : NULL;
    if (!config)
        return tide_error_set(&result->error, TIDE_NOT_FOUND, "test", "the app has no consumer \"%s\"",
                              delivery->consumer ? delivery->consumer : "");
    tide_partition partition = {.source = delivery->source ? delivery->source : config->source.sources[0],
                                .number = delivery->partition};
    tide_emit_options content = {
        .destination = partition.source,
        .key = delivery->key,
        .payload = delivery->payload,
        .schema = delivery->schema,
        .value = delivery->value,
        .headers = delivery->headers,
        .header_count = delivery->header_count,
    };
    tide_status status = tide_outgoing_add(encoded, test->codec, &content, 0, NULL, 0, &result->error);
    if (status != TIDE_OK)
        return status;

    const tide_record *record = &encoded->first->record;
    test->deliveries++;
    tide_message message = {
        .partition = &partition,
        .position.major = delivery->id ? delivery->id : test->deliveries,
        .key = record->key,
        .payload = record->payload,
        .headers = record->headers,
        .header_count = record->header_count,
        .time_ms = delivery->time_ms ? delivery->time_ms : test->started_ms,
    };
    return run_attempts(test, config->pipeline, &message,
                        delivery->stop_after ? delivery->stop_after : DEFAULT_STOP_AFTER, result);
}

const tide_result *tide_test_deliver_with(tide_test *test, const tide_delivery *delivery)
{
    tide_result *result = tide_arena_alloc(&test->arena, sizeof *result);
    if (!result)
        return &test->out_of_memory;
    tide_delivery wanted;
    tide_outgoing encoded = {0};
    if (tide_options_copy(&wanted, sizeof wanted, delivery, &result->error) != TIDE_OK ||
        deliver(test, &wanted, &encoded, result) != TIDE_OK)
        result->outcome = TIDE_UNDECIDED;
    tide_outgoing_free(&encoded);
    return result;
}

const tide_sent *tide_test_sent(const tide_test *test, const char *destination, size_t index)
{
    for (size_t i = 0; i < test->sent.count; i++)
        if ((!destination || strcmp(test->sent.items[i]->destination, destination) == 0) && index-- == 0)
            return test->sent.items[i];
    return NULL;
}

const void *tide_test_payload_as(tide_test *test, const tide_sent *sent, const tide_schema *schema)
{
    if (!sent)
        return NULL;
    tide_partition partition = {.source = sent->destination};
    tide_message message = {.partition = &partition,
                            .payload = sent->payload,
                            .headers = sent->headers,
                            .header_count = (uint32_t)sent->header_count};
    tide_error error;
    const void *value = NULL;
    tide_status status = tide_codec_decode(test->codec, &message, schema, &test->arena, &value, &error);
    return status == TIDE_OK ? value : NULL;
}

const char *tide_test_header(tide_test *test, const tide_sent *sent, const char *name)
{
    const tide_header *header = sent ? tide_headers_find(sent->headers, sent->header_count, name) : NULL;
    return header && header->value.data ? tide_arena_copy(&test->arena, header->value) : NULL;
}
