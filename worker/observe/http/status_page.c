/* Describes the worker as JSON, and puts together the page that shows it.
 * It leaves out keys, headers and the texts of errors, since any of them may quote a payload. */
#include "observe/http/status_page.h"

#include "base/json_writer.h"
#include "observe/http/probes.h"
#include "observe/http/status_history.h"
#include "observe/providers.h"

#include <stdlib.h>
#include <tidemill/log.h>

typedef struct status_writer {
    tide_status_history *history;
    tide_buffer *json;
} status_writer;

/* NULL leaves the member out. */
static void write_text(const status_writer *writer, const char *name, const char *text)
{
    char *masked = text ? strdup(text) : NULL;
    tide_logger_redact(tide_app_logger(writer->history->app), masked);
    if (masked)
        tide_json_add_string(writer->json, name, masked);
    free(masked);
}

static void begin_position(const status_writer *writer, const char *name, const char *source,
                           int32_t partition, const char *id)
{
    tide_json_begin_object(writer->json, name);
    write_text(writer, "source", source);
    tide_json_add_int(writer->json, "partition", partition);
    write_text(writer, "id", id);
}

static void write_message(const status_writer *writer, const char *name, const tide_message_report *message)
{
    begin_position(writer, name, message->source, message->partition, message->id);
    write_text(writer, "state", message->state);
    write_text(writer, "error_kind", message->error_kind);
    tide_json_add_int(writer->json, "attempts", message->attempts);
    tide_json_add_int(writer->json, "age_ms", message->age_ms);
    tide_json_end_object(writer->json);
}

static void write_window(const status_writer *writer, const tide_consumer_report *report)
{
    tide_json_add_int(writer->json, "in_flight", (int64_t)report->in_flight);
    tide_json_add_int(writer->json, "running", (int64_t)report->running);
    tide_json_add_int(writer->json, "retrying", (int64_t)report->retrying);
    tide_json_add_int(writer->json, "hung", (int64_t)report->hung);
    tide_json_add_int(writer->json, "oldest_age_ms", report->oldest_age_ms);
    if (report->blocker)
        write_message(writer, "blocker", report->blocker);
    tide_json_begin_array(writer->json, "retries");
    for (size_t i = 0; i < report->retry_count; i++)
        write_message(writer, NULL, report->retries[i]);
    tide_json_end_array(writer->json);
    tide_json_begin_array(writer->json, "partitions");
    for (size_t i = 0; i < report->partition_count; i++) {
        begin_position(writer, NULL, report->partitions[i]->source, report->partitions[i]->partition, NULL);
        tide_json_add_int(writer->json, "lag", report->partitions[i]->lag);
        tide_json_end_object(writer->json);
    }
    tide_json_end_array(writer->json);
}

static void write_consumer(const tide_consumer_report *report, void *data)
{
    static const char *const breaker_states[] = {"closed", "open", "probing"};
    const status_writer *writer = data;
    tide_status_history *history = writer->history;
    tide_json_begin_object(writer->json, NULL);
    write_text(writer, "name", report->name);
    write_text(writer, "connector", report->connector);
    write_text(writer, "group", report->group);
    tide_json_add_raw(writer->json, "connected", report->connected ? "true" : "false");
    write_text(writer, "publish_problem", report->publish_problem);
    write_text(writer, "breaker", breaker_states[report->breaker]);
    write_window(writer, report);

    pthread_mutex_lock(&history->rates_lock);
    if (report->index < history->rates.count)
        tide_rates_write(&history->rates.items[report->index], writer->json);
    pthread_mutex_unlock(&history->rates_lock);
    tide_json_end_object(writer->json);
}

static void write_failures(const status_writer *writer, const tide_failure_ring *shared)
{
    pthread_mutex_lock(&writer->history->failure_lock);
    tide_failure_ring ring = *shared;
    pthread_mutex_unlock(&writer->history->failure_lock);
    for (size_t i = 0; i < ring.count && i < TIDE_KEPT_FAILURES; i++) {
        const tide_recent_failure *failure = &ring.items[(ring.count - 1 - i) % TIDE_KEPT_FAILURES];
        begin_position(writer, NULL, failure->source, failure->partition, failure->id);
        tide_json_add_int(writer->json, "time_ms", failure->wall_ms);
        write_text(writer, "consumer", failure->consumer);
        write_text(writer, "outcome", tide_outcome_label(failure->outcome));
        write_text(writer, "error_kind", failure->kind);
        tide_json_add_int(writer->json, "attempt", failure->attempt);
        tide_json_end_object(writer->json);
    }
}

bool tide_status_json_write(tide_app *app, tide_buffer *json)
{
    status_writer writer = {.history = tide_provider_state(app, "status_page"), .json = json};
    if (!writer.history)
        return false;
    tide_json_begin_object(json, NULL);
    write_text(&writer, "app", tide_app_name(app));
    write_text(&writer, "environment", tide_app_environment(app));
    write_text(&writer, "version", tide_version());
    tide_json_add_int(json, "time_ms", tide_wall_ms());
    tide_json_add_int(json, "uptime_ms", tide_monotonic_ms() - writer.history->started_ms);

    tide_buffer reasons = {0};
    tide_json_add_raw(json, "ready", tide_probe_passes(app, TIDE_READINESS, &reasons) ? "true" : "false");
    write_text(&writer, "reasons", tide_buffer_text(&reasons));
    tide_buffer_free(&reasons);

    tide_json_begin_array(json, "consumers");
    tide_app_inspect(app, write_consumer, &writer);
    tide_json_end_array(json);
    tide_json_begin_array(json, "failures");
    write_failures(&writer, &writer.history->dead_letters);
    write_failures(&writer, &writer.history->retries);
    tide_json_end_array(json);
    tide_json_add_raw(json, "graph", writer.history->graph ? writer.history->graph : "null");
    tide_json_end_object(json);
    tide_buffer_add_text(json, "\n");
    return true;
}

bool tide_status_page_write(tide_app *app, tide_buffer *html)
{
    static const char page[] = {
#include "assets/status.html.inc"
    };
    static const char style[] = {
#include "assets/status.css.inc"
    };
    static const char script[] = {
#include "assets/status.js.inc"
    };
    if (!tide_provider_state(app, "status_page"))
        return false;
    const char *body = strstr(page, "<body>");
    tide_buffer_format(html, "%.*s<style>\n%s</style>\n%s<script>\n%s</script>\n", (int)(body - page), page,
                       style, body, script);
    return true;
}
