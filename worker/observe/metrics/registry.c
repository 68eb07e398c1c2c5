/* The provider "metrics": it keeps the registry, and checks each metric that is added. */
#include "observe/metrics/registry.h"

#include "base/array.h"
#include "base/text.h"
#include "observe/providers.h"

#include <math.h>

enum {
    DEFAULT_MAX_SERIES = 1000,
    MAX_SERIES_LIMIT = 1000000,
};

static const double default_buckets[] = {0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10};

static tide_status registry_init(void *self, tide_app *app, tide_error *error)
{
    tide_registry *registry = self;
    *registry = (tide_registry){.logger = tide_app_logger(app),
                                .seed = tide_random_seed(),
                                .create_lock = PTHREAD_MUTEX_INITIALIZER,
                                .collect_lock = PTHREAD_MUTEX_INITIALIZER};
    return tide_cells_init(&registry->cells)
               ? TIDE_OK
               : tide_error_set(error, TIDE_FAILED, "metrics", "the process has no thread-specific key left");
}

static void registry_destroy(void *self)
{
    tide_registry *registry = self;
    tide_cells_free(&registry->cells);
    tide_arena_free(&registry->arena);
    pthread_mutex_destroy(&registry->create_lock);
    pthread_mutex_destroy(&registry->collect_lock);
}

static void add_build_info(tide_app *app)
{
    tide_gauge *info = tide_add_gauge(app, "tidemill_build_info", .labels = TIDE_NAMES("app", "version"),
                                      .help = "Always 1. Names the app and the version of Tidemill.");
    tide_gauge_set(tide_gauge_for(info, TIDE_NAMES(tide_app_name(app), tide_version())), 1);
}

const tide_provider tide_metrics_provider =
    TIDE_PROVIDER_INIT("metrics", .tier = TIDE_TIER_CORE, .on_register = add_build_info,
                       .size = sizeof(tide_registry), .init = registry_init, .destroy = registry_destroy);

tide_registry *tide_registry_of(const tide_app *app)
{
    return tide_provider_state(app, "metrics");
}

static bool is_identifier(const char *name)
{
    static const char allowed[] = "0123456789_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    return name && name[0] > '9' && name[strspn(name, allowed)] == '\0' && strncmp(name, "__", 2) != 0;
}

static const char *validate_labels(const tide_family *family)
{
    const char *const *labels = family->options.labels;
    if (family->label_count > TIDE_MAX_LABELS)
        return "it has more than 8 labels";
    for (size_t i = 0; i < family->label_count; i++) {
        if (!is_identifier(labels[i]))
            return "a label's name takes letters, digits and _, and starts with neither a digit nor __";
        if (strcmp(labels[i], "le") == 0)
            return "the label \"le\" is reserved for buckets";
        for (size_t j = 0; j < i; j++)
            if (strcmp(labels[i], labels[j]) == 0)
                return "two of its labels have the same name";
    }
    return NULL;
}

static const char *validate_family(const tide_family *family)
{
    const tide_metric_options *options = &family->options;
    if (!is_identifier(options->name))
        return "its name takes letters, digits and _, and starts with neither a digit nor __";
    if (options->help && !tide_utf8_valid(tide_text(options->help)))
        return "its `.help` is not UTF-8";
    if (options->max_series > MAX_SERIES_LIMIT)
        return "`.max_series` is at most 1000000";
    if (family->type != TIDE_HISTOGRAM && options->bucket_count > 0)
        return "only a histogram has buckets";
    if (family->type == TIDE_HISTOGRAM && options->collect)
        return "a histogram cannot have a collector";
    if (options->bucket_count > TIDE_MAX_BUCKETS || !options->buckets != !options->bucket_count)
        return "give it from 1 to 64 buckets, with TIDE_BUCKETS";
    for (size_t i = 0; i < options->bucket_count; i++)
        if (!isfinite(options->buckets[i]) || (i > 0 && options->buckets[i] <= options->buckets[i - 1]))
            return "its buckets must be finite, and each above the one before";
    return validate_labels(family);
}

const char *tide_family_suffix_in(const tide_family *family, const char *name)
{
    size_t size = strlen(family->options.name);
    if (strncmp(name, family->options.name, size) != 0)
        return NULL;
    const char *suffix = name + size;
    bool is_part =
        strcmp(suffix, "_sum") == 0 || strcmp(suffix, "_count") == 0 || strcmp(suffix, "_bucket") == 0;
    return (family->type == TIDE_HISTOGRAM ? is_part : !*suffix) ? suffix : NULL;
}

static bool is_same(const tide_family *one, const tide_family *other)
{
    bool same = one->type == other->type && one->label_count == other->label_count &&
                one->options.bucket_count == other->options.bucket_count &&
                one->options.collect == other->options.collect && one->options.data == other->options.data &&
                strcmp(one->options.name, other->options.name) == 0;
    for (size_t i = 0; same && i < one->label_count; i++)
        same = strcmp(one->options.labels[i], other->options.labels[i]) == 0;
    for (size_t i = 0; same && i < one->options.bucket_count; i++)
        same = !islessgreater(one->options.buckets[i], other->options.buckets[i]);
    return same;
}

static tide_family *copy_family(const tide_family *wanted)
{
    tide_arena *arena = &wanted->registry->arena;
    const tide_metric_options *given = &wanted->options;
    size_t table_size = wanted->label_count > 0 ? given->max_series * 2 : 0;
    tide_family *family = tide_arena_alloc(arena, sizeof *family + table_size * sizeof *family->table);
    const char **labels = (const char **)tide_arena_alloc(arena, (wanted->label_count + 1) * sizeof *labels);
    double *buckets = tide_arena_alloc(arena, (given->bucket_count + 1) * sizeof *buckets);
    if (!family || !labels || !buckets)
        return NULL;
    *family = *wanted;
    family->table = (_Atomic(tide_series *) *)(family + 1);
    family->table_size = table_size;
    family->options.labels = labels;
    family->options.buckets = buckets;
    family->options.name = tide_arena_copy(arena, tide_text(given->name));
    family->options.help = tide_arena_copy(arena, tide_text(given->help ? given->help : given->name));
    bool kept = family->options.name && family->options.help;

    const char *others[TIDE_MAX_LABELS + 1] = {0};
    for (size_t i = 0; i < family->label_count; i++) {
        labels[i] = tide_arena_copy(arena, tide_text(given->labels[i]));
        kept &= labels[i] != NULL;
        others[i] = "other";
    }
    for (size_t i = 0; i <= given->bucket_count; i++)
        buckets[i] = i < given->bucket_count ? given->buckets[i] : HUGE_VAL;
    tide_label_values values;
    tide_label_values_set(&values, family, others);
    family->base = tide_series_create(family, &values);
    return kept && family->base ? family : NULL;
}

static tide_series *register_family(tide_app *app, const tide_family *wanted)
{
    tide_registry *registry = wanted->registry;
    const char *name = wanted->options.name;
    _Atomic(tide_family *) *link = &registry->families;
    for (const tide_family *known; (known = *link); link = &(*link)->next) {
        if (is_same(known, wanted))
            return known->base;
        if (strcmp(known->options.name, name) == 0 || tide_family_suffix_in(known, name) ||
            tide_family_suffix_in(wanted, known->options.name)) {
            tide_location place = known->options.location;
            tide_app_report_from(
                app, wanted->options.location,
                "metric \"%s\" clashes with \"%s\" at %s:%d; rename one, or define both alike", name,
                known->options.name, place.file ? place.file : "?", place.line);
            return NULL;
        }
    }
    pthread_mutex_lock(&registry->create_lock);
    tide_family *family = copy_family(wanted);
    pthread_mutex_unlock(&registry->create_lock);
    if (!family) {
        tide_app_report_from(app, wanted->options.location, "metric \"%s\": out of memory", name);
        return NULL;
    }
    *link = family;
    return family->base;
}

static tide_series *add_metric(tide_app *app, tide_metric_type type, const tide_metric_options *options)
{
    tide_family wanted = {.registry = tide_registry_of(app), .type = type};
    tide_error error;
    if (tide_options_copy(&wanted.options, sizeof wanted.options, options, &error) != TIDE_OK) {
        tide_app_report_from(app, options->location, "a metric: %s", error.message);
        return NULL;
    }
    static const char *const no_labels[] = {NULL};
    if (!wanted.options.labels)
        wanted.options.labels = no_labels;
    while (wanted.options.labels[wanted.label_count])
        wanted.label_count++;
    if (wanted.options.max_series == 0)
        wanted.options.max_series = DEFAULT_MAX_SERIES;
    if (type == TIDE_HISTOGRAM && !wanted.options.buckets && wanted.options.bucket_count == 0) {
        wanted.options.buckets = default_buckets;
        wanted.options.bucket_count = TIDE_COUNT_OF(default_buckets);
    }
    const char *problem = validate_family(&wanted);
    if (!problem && !wanted.registry &&
        tide_blueprint_bool(tide_app_blueprint(app), true, "providers.metrics.enabled"))
        problem = "it is added before the app registers; add it in on_register or on_boot";
    if (problem)
        tide_app_report_from(app, wanted.options.location, "metric \"%s\": %s",
                             wanted.options.name ? wanted.options.name : "", problem);
    return !problem && wanted.registry ? register_family(app, &wanted) : NULL;
}

tide_counter *tide_add_counter_with(tide_app *app, const tide_metric_options *options)
{
    return (tide_counter *)add_metric(app, TIDE_COUNTER, options);
}

tide_gauge *tide_add_gauge_with(tide_app *app, const tide_metric_options *options)
{
    return (tide_gauge *)add_metric(app, TIDE_GAUGE, options);
}

tide_histogram *tide_add_histogram_with(tide_app *app, const tide_metric_options *options)
{
    return (tide_histogram *)add_metric(app, TIDE_HISTOGRAM, options);
}
