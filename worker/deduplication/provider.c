/* Gives a duplicate filter to each consumer that asks for one. The others get no middleware and no hook. */
#include "app/boot_state.h"
#include "app/consumer_configs.h"
#include "deduplication/filter.h"

#define KEY(name) "consumers.%s.deduplicate." name

static const tide_option options[] = {
    {.path = "consumers.*.deduplicate.by",
     .type = TIDE_OPTION_ENUM,
     .choices = "id|key|none",
     .default_help = "`id` if any key of `deduplicate` is set, else `none`",
     .help = "What makes two messages duplicates. An id is the header below, else a CloudEvent's source and "
             "id, else the message's place in its source."},
    {.path = "consumers.*.deduplicate.header",
     .default_value = "message-id",
     .help = "The header that holds a message's id."},
    {.path = "consumers.*.deduplicate.window",
     .type = TIDE_OPTION_DURATION,
     .default_value = "1h",
     .min = "1ms",
     .max = "365d",
     .help = "How long a message is remembered once it has succeeded."},
    {.path = "consumers.*.deduplicate.capacity",
     .type = TIDE_OPTION_INT,
     .default_value = "100000",
     .min = "1",
     .max = "100000000",
     .help =
         "How many messages a worker remembers in memory, at up to 40 bytes each. The oldest goes first."},
    {.path = "consumers.*.deduplicate.store",
     .default_help = "memory alone",
     .help = "A connector whose broker remembers for all workers, and across restarts."},
    {.path = "consumers.*.deduplicate.when_store_is_down",
     .type = TIDE_OPTION_ENUM,
     .choices = "wait|handle",
     .default_value = "wait",
     .help = "Whether messages wait for the store, spending no attempt, or run at the risk of a duplicate."},
};

static bool is_set_to(const tide_blueprint *blueprint, const char *consumer, const char *key,
                      const char *value)
{
    return strcmp(tide_blueprint_text(blueprint, "", KEY("%s"), consumer, key), value) == 0;
}

static void add_filter(tide_app *app, tide_duplicate_filter **filters, const char *consumer)
{
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    tide_duplicate_filter *filter = tide_app_alloc(app, 1, sizeof *filter);
    if (!filter)
        return;
    tide_counter *duplicates =
        tide_add_counter(app, "tidemill_duplicates_total", .labels = TIDE_NAMES("consumer"),
                         .help = "Messages that were skipped as duplicates.");
    *filter = (tide_duplicate_filter){
        .consumer = consumer,
        .by_key = is_set_to(blueprint, consumer, "by", "key"),
        .header = tide_blueprint_text(blueprint, "", KEY("header"), consumer),
        .window_ms = tide_blueprint_duration_ms(blueprint, 1, KEY("window"), consumer),
        .store_name = tide_blueprint_text(blueprint, NULL, KEY("store"), consumer),
        .waits_for_store = is_set_to(blueprint, consumer, "when_store_is_down", "wait"),
        .clock = tide_app_clock(app),
        .duplicates = tide_counter_for(duplicates, TIDE_NAMES(consumer)),
        .next = *filters,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    *filters = filter;
    int64_t capacity = tide_blueprint_int(blueprint, 1, KEY("capacity"), consumer);
    int64_t in_flight = tide_blueprint_int(blueprint, 1, "consumers.%s.max_in_flight", consumer);
    tide_app_allocated(app, tide_seen_init(&filter->seen, (uint32_t)capacity) &&
                                tide_claims_init(&filter->claims, (size_t)in_flight));
    const char *store = filter->store_name;
    if (store && strcmp(store, "default") != 0 && !tide_blueprint_has(blueprint, "connectors.%s", store))
        tide_app_report_from(app, tide_blueprint_origin(blueprint, KEY("store"), consumer),
                             KEY("store") ": there is no connector \"%s\"; set connectors.%s.url, or "
                                          "leave the key out to remember in memory",
                             consumer, store, store);
    tide_duplicate_filter_install(filter, app);
}

/* By now every provider has added its middleware, which therefore runs first and may supply the id. */
static void add_filters(tide_app *app)
{
    const char *consumer;
    for (size_t i = 0; (consumer = tide_blueprint_name(tide_app_blueprint(app), i, "consumers")); i++)
        if (tide_blueprint_has(tide_app_blueprint(app), "consumers.%s.deduplicate", consumer) &&
            !is_set_to(tide_app_blueprint(app), consumer, "by", "none"))
            add_filter(app, tide_provider_state(app, NULL), consumer);
}

/* A connector without a store gets only a warning, since the same configuration must run on every broker. */
static void find_stores(tide_app *app, void *data)
{
    for (tide_duplicate_filter *filter = *(tide_duplicate_filter **)data; filter; filter = filter->next) {
        size_t index;
        if (!filter->store_name || tide_app_find_connection(app, filter->store_name, &index, NULL) != TIDE_OK)
            continue;
        const tide_named_connection *connection = tide_app_connection(app, index);
        if (connection->connector->store)
            filter->connection = connection;
        else
            tide_app_diagnose(app, TIDE_SEVERITY_WARNING,
                              tide_blueprint_origin(tide_app_blueprint(app), KEY("store"), filter->consumer),
                              KEY("store") " is ignored: a %s connector has no store, so each worker "
                                           "remembers in its own memory",
                              filter->consumer, connection->connector->name);
    }
}

static void start_stores(tide_app *app, void *data)
{
    for (tide_duplicate_filter *filter = *(tide_duplicate_filter **)data; filter; filter = filter->next) {
        /* NULL if the provider that adds the consumer is switched off. */
        const tide_consumer_config *config = tide_app_find_consumer(app, filter->consumer);
        if (!config || !filter->connection || tide_app_clock(app)->is_virtual)
            continue;
        tide_error error;
        if (tide_shared_store_start(filter->connection, config->pipeline, filter->window_ms, &filter->store,
                                    &error) != TIDE_OK)
            tide_app_report(app, "consumer \"%s\" cannot use its deduplication store: %s", filter->consumer,
                            error.message);
    }
}

static void stop_stores(tide_app *app, void *data)
{
    (void)app;
    for (tide_duplicate_filter *filter = *(tide_duplicate_filter **)data; filter; filter = filter->next) {
        tide_shared_store_stop(filter->store);
        filter->store = NULL;
    }
}

static void destroy(void *self)
{
    for (tide_duplicate_filter *filter = *(tide_duplicate_filter **)self; filter; filter = filter->next) {
        tide_claims_free(&filter->claims);
        tide_seen_free(&filter->seen);
        pthread_mutex_destroy(&filter->lock);
    }
}

/* Its state is the head of the list of filters. */
const tide_provider tide_deduplication_provider = TIDE_PROVIDER_INIT(
    "deduplication", .tier = TIDE_TIER_CORE, .on_boot = add_filters, .size = sizeof(tide_duplicate_filter *),
    .destroy = destroy, .options = options, .option_count = TIDE_COUNT_OF(options),
    .hooks =
        TIDE_HOOKS(.on_blueprint_prepared = find_stores, .on_start = start_stores, .on_stop = stop_stores));
