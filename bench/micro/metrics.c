/* What the built-in metrics add to a message, and what recording in one's own costs. */
#include "app/consumer_configs.h"
#include "pipeline/runner.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/tidemill.h>

enum {
    BATCH = 1000,
    BATCHES = 500,
};

typedef struct subject {
    tide_app *app;
    tide_runner *runner;
    tide_counter *counter;
    tide_counter *labelled;
    tide_histogram *histogram;
} subject;

static tide_outcome acknowledge(tide_ctx *ctx)
{
    (void)ctx;
    return TIDE_ACK;
}

static void add_parts(tide_app *app)
{
    subject *self = tide_app_data(app);
    tide_add_consumer(app, "orders", .handler = acknowledge);
    self->counter = tide_add_counter(app, "plain_total");
    self->labelled = tide_add_counter(app, "labelled_total", .labels = TIDE_NAMES("region", "plan"));
    self->histogram = tide_add_histogram(app, "size");
}

/* Not the test kit, whose virtual clock would hide the cost of reading the real one. */
static bool open_subject(subject *self, const char *setting)
{
    self->app = tide_app_create(.on_register = add_parts, .settings = TIDE_NAMES(setting), .data = self,
                                .ignore_surroundings = true, .dry_run = true);
    if (self->app && tide_app_boot(self->app, NULL) == TIDE_OK)
        self->runner = tide_runner_create(tide_app_consumers(self->app).items[0].pipeline, 1, NULL, NULL);
    return self->runner != NULL;
}

static void close_subject(const subject *self)
{
    tide_runner_destroy(self->runner);
    tide_app_destroy(self->app);
}

static void run_messages(const subject *self)
{
    tide_partition partition = {.source = "orders"};
    tide_message message = {
        .partition = &partition, .payload = tide_text("{}"), .time_ms = tide_wall_ms() - 200};
    tide_outgoing outgoing = {0};
    int64_t now_ns = tide_monotonic_ns();
    for (int i = 0; i < BATCH; i++)
        tide_runner_run(self->runner,
                        &(tide_attempt){.message = &message, .number = 1, .outgoing = &outgoing}, 1, now_ns);
}

static void add_to_counter(const subject *self)
{
    for (int i = 0; i < BATCH; i++)
        tide_counter_add(self->counter, 1);
}

static void add_by_labels(const subject *self)
{
    for (int i = 0; i < BATCH; i++)
        tide_counter_add(tide_counter_for(self->labelled, TIDE_NAMES("europe", "pro")), 1);
}

static void observe(const subject *self)
{
    for (int i = 0; i < BATCH; i++)
        tide_histogram_observe(self->histogram, 0.2);
}

/* The best batch, since a difference between two runs would double the noise of any other. */
static double report(const char *what, void (*run)(const subject *), const subject *self)
{
    int64_t best_ns = INT64_MAX;
    for (int i = 0; i < BATCHES; i++) {
        int64_t start_ns = tide_monotonic_ns();
        run(self);
        int64_t took_ns = tide_monotonic_ns() - start_ns;
        best_ns = took_ns < best_ns ? took_ns : best_ns;
    }
    printf("%-44s best %6.1f ns\n", what, (double)best_ns / (double)BATCH);
    return (double)best_ns / (double)BATCH;
}

static bool measure(const subject *without, const subject *with)
{
    double bare_ns = report("an attempt without the built-in metrics", run_messages, without);
    double full_ns = report("an attempt with them", run_messages, with);
    printf("%-44s      %6.1f ns (target: 60)\n", "so they add", full_ns - bare_ns);
    report("tide_counter_add", add_to_counter, with);
    report("tide_counter_for with two labels, and add", add_by_labels, with);
    report("tide_histogram_observe", observe, with);
    return (int64_t)tide_metric_value(with->app, "tidemill_end_to_end_latency_seconds_count", NULL) ==
           (int64_t)BATCH * BATCHES;
}

int main(void)
{
    subject without = {0};
    subject with = {0};
    bool measured = open_subject(&without, "providers.consumer_metrics.enabled=false") &&
                    open_subject(&with, "providers.consumer_metrics.enabled=true") &&
                    measure(&without, &with);
    if (!measured)
        fputs("bench_metrics: an app did not boot, or an attempt was not counted\n", stderr);
    close_subject(&without);
    close_subject(&with);
    return measured ? EXIT_SUCCESS : EXIT_FAILURE;
}
