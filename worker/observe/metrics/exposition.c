/* Reading the registry: sample by sample, into Prometheus's text format or into one sum. */
#include "base/buffer.h"
#include "base/floats.h"
#include "observe/metrics/registry.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

typedef struct metric_sample {
    const tide_family *family;
    const char *suffix;
    const char *values; /* as in tide_label_values */
    const char *bound;  /* a bucket's `le`, or NULL */
    bool is_count;
    uint64_t count;
    double real;
} metric_sample;

struct tide_samples {
    void (*visit)(const metric_sample *sample, void *data);
    void *data;
    const tide_family *family;
    size_t collected;
    double overflow;
};

static const char *format_real(double real, char text[TIDE_REAL_SIZE])
{
    if (!isfinite(real))
        return isnan(real) ? "NaN" : real > 0 ? "+Inf" : "-Inf";
    *tide_real_format_general(real, text) = '\0';
    return text;
}

static void visit_real(const tide_samples *samples, const char *suffix, const char *values, double real)
{
    samples->visit(&(metric_sample){samples->family, suffix, values, .real = real}, samples->data);
}

static void visit_count(const tide_samples *samples, const char *suffix, const char *values,
                        const char *bound, uint64_t count)
{
    samples->visit(&(metric_sample){samples->family, suffix, values, bound, true, count, (double)count},
                   samples->data);
}

const char *tide_samples_name(const tide_samples *samples)
{
    return samples->family->options.name;
}

void tide_samples_add(tide_samples *samples, const char *const *values, double value)
{
    tide_label_values shown;
    tide_label_values_set(&shown, samples->family, values);
    bool is_base = tide_bytes_equal((tide_bytes){shown.text, shown.size}, samples->family->base->values);
    if (is_base || samples->collected++ >= samples->family->options.max_series)
        samples->overflow += value;
    else
        visit_real(samples, "", shown.text, value);
}

static void read_histogram(const tide_samples *samples, const tide_series *series, bool even_if_empty)
{
    const tide_metric_options *options = &series->family->options;
    assert(options->bucket_count <= TIDE_MAX_BUCKETS);
    uint64_t counts[TIDE_MAX_BUCKETS + 1];
    uint64_t total = 0;
    for (size_t i = 0; i <= options->bucket_count; i++)
        counts[i] = total += tide_series_count(series, 1 + i);
    if (total == 0 && !even_if_empty)
        return;
    for (size_t i = 0; i <= options->bucket_count; i++) {
        char bound[TIDE_REAL_SIZE];
        visit_count(samples, "_bucket", series->values.data, format_real(options->buckets[i], bound),
                    counts[i]);
    }
    visit_real(samples, "_sum", series->values.data, tide_series_real(series));
    visit_count(samples, "_count", series->values.data, NULL, total);
}

static void read_series(const tide_samples *samples, const tide_series *series)
{
    const tide_family *family = series->family;
    bool even_if_zero = series != family->base || family->label_count == 0;
    if (family->type == TIDE_HISTOGRAM) {
        read_histogram(samples, series, even_if_zero);
        return;
    }
    uint64_t count = family->type == TIDE_COUNTER ? tide_series_count(series, 0) : 0;
    double real = (family->type == TIDE_GAUGE ? tide_series_real(series) : 0) +
                  (series == family->base ? samples->overflow : 0);
    if (fpclassify(real) != FP_ZERO)
        visit_real(samples, "", series->values.data, real + (double)count);
    else if (count > 0 || even_if_zero)
        visit_count(samples, "", series->values.data, NULL, count);
}

static void read_family(const tide_family *family, void (*visit)(const metric_sample *, void *), void *data)
{
    tide_samples samples = {.visit = visit, .data = data, .family = family};
    if (family->options.collect) {
        pthread_mutex_lock(&family->registry->collect_lock);
        family->options.collect(&samples, family->options.data);
        pthread_mutex_unlock(&family->registry->collect_lock);
    }
    for (const tide_series *series = family->base; series; series = series->next)
        read_series(&samples, series);
}

static void add_escaped(tide_buffer *text, const char *value, const char *special)
{
    for (;; value++) {
        size_t plain = strcspn(value, special);
        tide_buffer_add(text, value, plain);
        value += plain;
        if (!*value)
            return;
        tide_buffer_format(text, "\\%c", *value == '\n' ? 'n' : *value);
    }
}

static void add_label(tide_buffer *text, size_t place, const char *name, const char *value)
{
    tide_buffer_add_text(text, place == 0 ? "{" : ",");
    tide_buffer_add_text(text, name);
    tide_buffer_add_text(text, "=\"");
    add_escaped(text, value, "\\\n\"");
    tide_buffer_add_text(text, "\"");
}

static void write_sample(const metric_sample *sample, void *data)
{
    tide_buffer *text = data;
    const tide_family *family = sample->family;
    tide_buffer_add_text(text, family->options.name);
    tide_buffer_add_text(text, sample->suffix);
    size_t place = 0;
    for (const char *value = sample->values; place < family->label_count; place++, value += strlen(value) + 1)
        add_label(text, place, family->options.labels[place], value);
    if (sample->bound)
        add_label(text, place++, "le", sample->bound);
    tide_buffer_add_text(text, place > 0 ? "} " : " ");

    char real[TIDE_REAL_SIZE];
    if (sample->is_count)
        tide_buffer_format(text, "%" PRIu64 "\n", sample->count);
    else
        tide_buffer_format(text, "%s\n", format_real(sample->real, real));
}

char *tide_metrics_text(tide_app *app)
{
    static const char *const types[] = {"counter", "gauge", "histogram"};
    const tide_registry *registry = tide_registry_of(app);
    tide_buffer text = {0};
    tide_buffer_add_text(&text, "");
    for (const tide_family *family = registry ? registry->families : NULL; family; family = family->next) {
        tide_buffer_format(&text, "# HELP %s ", family->options.name);
        add_escaped(&text, family->options.help, "\\\n");
        tide_buffer_format(&text, "\n# TYPE %s %s\n", family->options.name, types[family->type]);
        read_family(family, write_sample, &text);
    }
    if (text.failed)
        tide_buffer_free(&text);
    return text.data;
}

typedef struct metric_query {
    const char *suffix;
    const char *const *labels;
    double sum;
} metric_query;

static bool has_label(const metric_sample *sample, const char *name, const char *wanted)
{
    const char *value = sample->values;
    for (size_t i = 0; i < sample->family->label_count; i++, value += strlen(value) + 1)
        if (strcmp(sample->family->options.labels[i], name) == 0)
            return strcmp(value, wanted) == 0;
    return sample->bound && strcmp(name, "le") == 0 && strcmp(sample->bound, wanted) == 0;
}

static void sum_if_matching(const metric_sample *sample, void *data)
{
    metric_query *query = data;
    bool matches = strcmp(sample->suffix, query->suffix) == 0;
    for (const char *const *pair = query->labels; matches && pair && pair[0]; pair += 2)
        matches = pair[1] && has_label(sample, pair[0], pair[1]);
    if (matches)
        query->sum += sample->real;
}

double tide_metric_value(tide_app *app, const char *name, const char *const *labels)
{
    const tide_registry *registry = tide_registry_of(app);
    for (const tide_family *family = registry ? registry->families : NULL; family; family = family->next) {
        metric_query query = {.suffix = tide_family_suffix_in(family, name), .labels = labels};
        if (!query.suffix)
            continue;
        read_family(family, sum_if_matching, &query);
        return query.sum;
    }
    return (double)NAN;
}
