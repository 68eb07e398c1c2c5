/* Reading the OTEL_* variables. */
#include "observe/tracing/settings.h"

#include "base/text.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <tidemill/app.h>
#include <tidemill/log.h>

static void *checked(tide_trace_settings *settings, void *memory)
{
    settings->out_of_memory |= !memory;
    return memory;
}

/* An empty variable counts as unset. */
static char *variable(tide_trace_settings *settings, const char *name)
{
    const char *value = tide_app_variable(settings->app, name);
    return value && *value ? checked(settings, tide_arena_copy(&settings->arena, tide_text(value))) : NULL;
}

static char *exporter_variable(tide_trace_settings *settings, const char *suffix)
{
    char name[64];
    (void)snprintf(name, sizeof name, "OTEL_EXPORTER_OTLP_TRACES_%s", suffix);
    char *value = variable(settings, name);
    (void)snprintf(name, sizeof name, "OTEL_EXPORTER_OTLP_%s", suffix);
    return value ? value : variable(settings, name);
}

static bool equals_ignoring_case(const char *value, const char *word)
{
    return value && tide_text_equal_fold(tide_text(value), tide_text(word));
}

static void ignore(const tide_trace_settings *settings, const char *name, const char *value,
                   const char *expected)
{
    tide_log(tide_app_logger(settings->app), TIDE_LOG_WARN, "ignoring %s=%s; it takes %s", name, value,
             expected);
}

static int64_t whole_number(const tide_trace_settings *settings, const char *name, const char *value,
                            int64_t fallback)
{
    char *end = NULL;
    long long number = value ? strtoll(value, &end, 10) : fallback;
    if (!value || (!*end && number > 0 && number <= INT32_MAX))
        return number;
    ignore(settings, name, value, "a whole number above 0");
    return fallback;
}

static int64_t number_variable(tide_trace_settings *settings, const char *name, int64_t fallback)
{
    return whole_number(settings, name, variable(settings, name), fallback);
}

/* Trims and decodes in place. Unlike in a URL, a stray % is kept. */
static const char *decode(char *text)
{
    text = tide_text_trim_in_place(text, " \t");
    (void)tide_percent_decode(text);
    return text;
}

static void set_pair(tide_trace_settings *settings, tide_trace_pair **link, const char *name,
                     const char *value)
{
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    if (!*link)
        *link = checked(settings, tide_arena_alloc(&settings->arena, sizeof **link));
    if (*link)
        **link = (tide_trace_pair){name, value, (*link)->next};
}

/* "a=1,b=2". The warning quotes nothing, since headers hold credentials. */
static void read_pairs(tide_trace_settings *settings, tide_trace_pair **list, const char *name, char *text)
{
    for (char *item; (item = strsep(&text, ","));) {
        const char *key = decode(strsep(&item, "="));
        const char *value = item ? decode(item) : NULL;
        if (*key && value && !strpbrk(key, "\r\n") && !strpbrk(value, "\r\n"))
            set_pair(settings, list, key, value);
        else if (*key || value)
            tide_log(tide_app_logger(settings->app), TIDE_LOG_WARN,
                     "ignoring an item of %s; write name=value, on one line", name);
    }
}

static const char *read_endpoint(tide_trace_settings *settings)
{
    const char *exporter = variable(settings, "OTEL_TRACES_EXPORTER");
    if (equals_ignoring_case(variable(settings, "OTEL_SDK_DISABLED"), "true") ||
        equals_ignoring_case(exporter, "none"))
        return NULL;
    if (exporter && !strcasestr(exporter, "otlp")) {
        ignore(settings, "OTEL_TRACES_EXPORTER", exporter, "otlp or none; no span is exported");
        return NULL;
    }
    const char *whole = variable(settings, "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT");
    const char *base = variable(settings, "OTEL_EXPORTER_OTLP_ENDPOINT");
    if (whole || (!base && !exporter))
        return whole;
    base = base ? base : "http://localhost:4318";
    return checked(settings, tide_arena_format(&settings->arena, "%s%sv1/traces", base,
                                               base[strlen(base) - 1] == '/' ? "" : "/"));
}

static void read_exporter(tide_trace_settings *settings)
{
    const char *protocol = exporter_variable(settings, "PROTOCOL");
    if (protocol && !equals_ignoring_case(protocol, "http/protobuf"))
        ignore(settings, "OTEL_EXPORTER_OTLP_PROTOCOL", protocol, "only http/protobuf, usually on port 4318");
    read_pairs(settings, &settings->headers, "OTEL_EXPORTER_OTLP_HEADERS",
               exporter_variable(settings, "HEADERS"));
    settings->certificate = exporter_variable(settings, "CERTIFICATE");
    settings->client_certificate = exporter_variable(settings, "CLIENT_CERTIFICATE");
    settings->client_key = exporter_variable(settings, "CLIENT_KEY");
    settings->timeout_ms =
        whole_number(settings, "OTEL_EXPORTER_OTLP_TIMEOUT", exporter_variable(settings, "TIMEOUT"), 10000);
    settings->delay_ms = number_variable(settings, "OTEL_BSP_SCHEDULE_DELAY", 5000);
    settings->queue_size = (size_t)number_variable(settings, "OTEL_BSP_MAX_QUEUE_SIZE", 2048);
    settings->batch_size = (size_t)number_variable(settings, "OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 512);
    if (settings->batch_size > settings->queue_size)
        settings->batch_size = settings->queue_size;
}

static void read_resource(tide_trace_settings *settings)
{
    tide_trace_pair **resource = &settings->resource;
    set_pair(settings, resource, "service.name", tide_app_name(settings->app));
    set_pair(settings, resource, "telemetry.sdk.name", "tidemill");
    set_pair(settings, resource, "telemetry.sdk.language", "c");
    set_pair(settings, resource, "telemetry.sdk.version", tide_version());
    if (*tide_app_environment(settings->app))
        set_pair(settings, resource, "deployment.environment.name", tide_app_environment(settings->app));
    read_pairs(settings, resource, "OTEL_RESOURCE_ATTRIBUTES",
               variable(settings, "OTEL_RESOURCE_ATTRIBUTES"));
    const char *service = variable(settings, "OTEL_SERVICE_NAME");
    if (service)
        set_pair(settings, resource, "service.name", service);
}

static double read_ratio(tide_trace_settings *settings)
{
    const char *text = variable(settings, "OTEL_TRACES_SAMPLER_ARG");
    locale_t plain = text ? checked(settings, newlocale(LC_ALL_MASK, "C", NULL)) : NULL;
    if (!plain)
        return 1;
    char *end = NULL;
    double ratio = strtod_l(text, &end, plain);
    freelocale(plain);
    if (!*end && ratio >= 0 && ratio <= 1)
        return ratio;
    ignore(settings, "OTEL_TRACES_SAMPLER_ARG", text, "a number from 0 to 1");
    return 1;
}

static void read_sampler(tide_trace_settings *settings)
{
    static const char prefix[] = "parentbased_";
    const char *sampler = variable(settings, "OTEL_TRACES_SAMPLER");
    if (!sampler)
        sampler = "parentbased_always_on";
    settings->follows_parent = tide_text_starts_fold(tide_text(sampler), tide_text(prefix));
    const char *root = settings->follows_parent ? sampler + strlen(prefix) : sampler;
    settings->ratio = equals_ignoring_case(root, "always_off") ? 0 : 1;
    if (equals_ignoring_case(root, "traceidratio")) {
        settings->ratio = read_ratio(settings);
    } else if (!equals_ignoring_case(root, "always_on") && !equals_ignoring_case(root, "always_off")) {
        ignore(settings, "OTEL_TRACES_SAMPLER", sampler,
               "always_on, always_off or traceidratio, or each after parentbased_");
        settings->follows_parent = true;
    }
}

/* A list without one known name is ignored as a whole, so that the W3C headers still go through. */
static void read_propagators(tide_trace_settings *settings)
{
    bool trace_context = false;
    bool baggage = false;
    bool none = false;
    char *list = variable(settings, "OTEL_PROPAGATORS");
    for (char *item; (item = strsep(&list, ","));) {
        const char *name = decode(item);
        if (equals_ignoring_case(name, "tracecontext"))
            trace_context = true;
        else if (equals_ignoring_case(name, "baggage"))
            baggage = true;
        else if (equals_ignoring_case(name, "none"))
            none = true;
        else if (*name)
            tide_log(tide_app_logger(settings->app), TIDE_LOG_WARN,
                     "ignoring %s in OTEL_PROPAGATORS; it takes tracecontext, baggage or none", name);
    }
    settings->ignores_trace_context = !trace_context && (baggage || none);
    settings->ignores_baggage = !baggage && (trace_context || none);
}

bool tide_trace_settings_read(tide_trace_settings *settings, tide_app *app)
{
    *settings = (tide_trace_settings){.app = app};
    read_propagators(settings);
    settings->endpoint = read_endpoint(settings);
    if (settings->endpoint) {
        read_exporter(settings);
        read_resource(settings);
        read_sampler(settings);
    }
    return !settings->out_of_memory;
}
