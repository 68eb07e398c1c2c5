/* Describes the worker as JSON, and puts together the page that shows it.
 * It leaves out keys, headers and the texts of errors, since any of them may quote a payload. */
#include "observe/http/status_page.h"

#include "observe/http/probes.h"
#include "observe/http/status_history.h"
#include "observe/providers.h"

#include <inttypes.h>
#include <stdlib.h>
#include <tidemill/log.h>

typedef struct status_writer {
    tide_status_history *history;
    tide_buffer *json;
} status_writer;

/* Starts a member, or without a name an item, with a comma unless it is the first. */
static void begin(const status_writer *writer, const char *name)
{
    tide_buffer *json = writer->json;
    tide_buffer_add_json_comma(json);
    if (name)
        tide_buffer_format(json, "\"%s\":", name);
}

static void write_raw(const status_writer *writer, const char *name, const char *json)
{
    begin(writer, name);
    tide_buffer_add_text(writer->json, json);
}

static void write_number(const status_writer *writer, const char *name, int64_t number)
{
    begin(writer, name);
    tide_buffer_format(writer->json, "%" PRId64, number);
}

/* NULL leaves the member out. */
static void write_text(const status_writer *writer, const char *name, const char *text)
{
    char *masked = text ? strdup(text) : NULL;
    if (!masked)
        return;
    tide_logger_redact(tide_app_logger(writer->history->app), masked);
    begin(writer, name);
    tide_buffer_add_json(writer->json, tide_text(masked));
    free(masked);
}

static void open_place(const status_writer *writer, const char *name, const char *source, int32_t partition,
                       const char *id)
{
    write_raw(writer, name, "{");
    write_text(writer, "source", source);
    write_number(writer, "partition", partition);
    write_text(writer, "id", id);
}

static void write_message(const status_writer *writer, const char *name, const tide_message_report *message)
{
    open_place(writer, name, message->source, message->partition, message->id);
    write_text(writer, "state", message->state);
    write_text(writer, "error_kind", message->error_kind);
    write_number(writer, "attempts", message->attempts);
    write_number(writer, "age_ms", message->age_ms);
    tide_buffer_add_text(writer->json, "}");
}

static void write_window(const status_writer *writer, const tide_consumer_report *report)
{
    write_number(writer, "in_flight", (int64_t)report->in_flight);
    write_number(writer, "running", (int64_t)report->running);
    write_number(writer, "retrying", (int64_t)report->retrying);
    write_number(writer, "hung", (int64_t)report->hung);
    write_number(writer, "oldest_age_ms", report->oldest_age_ms);
    if (report->blocker)
        write_message(writer, "blocker", report->blocker);
    write_raw(writer, "retries", "[");
    for (size_t i = 0; i < report->retry_count; i++)
        write_message(writer, NULL, report->retries[i]);
    tide_buffer_add_text(writer->json, "],\"partitions\":[");
    for (size_t i = 0; i < report->partition_count; i++) {
        open_place(writer, NULL, report->partitions[i]->source, report->partitions[i]->partition, NULL);
        write_number(writer, "lag", report->partitions[i]->lag);
        tide_buffer_add_text(writer->json, "}");
    }
    tide_buffer_add_text(writer->json, "]");
}

static void write_consumer(const tide_consumer_report *report, void *data)
{
    static const char *const breaker_states[] = {"closed", "open", "probing"};
    const status_writer *writer = data;
    tide_status_history *history = writer->history;
    write_raw(writer, NULL, "{");
    write_text(writer, "name", report->name);
    write_text(writer, "connector", report->connector);
    write_text(writer, "group", report->group);
    write_raw(writer, "connected", report->connected ? "true" : "false");
    write_text(writer, "publish_problem", report->publish_problem);
    write_text(writer, "breaker", breaker_states[report->breaker]);
    write_window(writer, report);

    pthread_mutex_lock(&history->rates_lock);
    if (report->index < history->rates.count) {
        begin(writer, NULL);
        tide_rates_write(&history->rates.items[report->index], writer->json);
    }
    pthread_mutex_unlock(&history->rates_lock);
    tide_buffer_add_text(writer->json, "}");
}

static void write_failures(const status_writer *writer, const tide_failure_ring *shared)
{
    pthread_mutex_lock(&writer->history->failure_lock);
    tide_failure_ring ring = *shared;
    pthread_mutex_unlock(&writer->history->failure_lock);
    for (size_t i = 0; i < ring.count && i < TIDE_KEPT_FAILURES; i++) {
        const tide_recent_failure *failure = &ring.items[(ring.count - 1 - i) % TIDE_KEPT_FAILURES];
        open_place(writer, NULL, failure->source, failure->partition, failure->id);
        write_number(writer, "time_ms", failure->wall_ms);
        write_text(writer, "consumer", failure->consumer);
        write_text(writer, "outcome", tide_outcome_label(failure->outcome));
        write_text(writer, "error_kind", failure->kind);
        write_number(writer, "attempt", failure->attempt);
        tide_buffer_add_text(writer->json, "}");
    }
}

bool tide_status_json_write(tide_app *app, tide_buffer *json)
{
    status_writer writer = {.history = tide_provider_state(app, "status_page"), .json = json};
    if (!writer.history)
        return false;
    write_raw(&writer, NULL, "{");
    write_text(&writer, "app", tide_app_name(app));
    write_text(&writer, "environment", tide_app_environment(app));
    write_text(&writer, "version", tide_version());
    write_number(&writer, "time_ms", tide_wall_ms());
    write_number(&writer, "uptime_ms", tide_monotonic_ms() - writer.history->started_ms);

    tide_buffer reasons = {0};
    write_raw(&writer, "ready", tide_probe_passes(app, TIDE_READINESS, &reasons) ? "true" : "false");
    write_text(&writer, "reasons", tide_buffer_text(&reasons));
    tide_buffer_free(&reasons);

    write_raw(&writer, "consumers", "[");
    tide_app_inspect(app, write_consumer, &writer);
    tide_buffer_add_text(json, "],\"failures\":[");
    write_failures(&writer, &writer.history->dead_letters);
    write_failures(&writer, &writer.history->retries);
    tide_buffer_add_text(json, "]");
    write_raw(&writer, "graph", writer.history->graph ? writer.history->graph : "null");
    tide_buffer_add_text(json, "}\n");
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
