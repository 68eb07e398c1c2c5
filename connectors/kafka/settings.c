/* Layers librdkafka's properties: Tidemill's defaults, the user's, and those that the guarantees rest on. */
#include "kafka/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <tidemill/app.h>
#include <tidemill/blueprint.h>
#include <tidemill/log.h>

#include "kafka/topics.h"

enum {
    CONSUMERS = TIDE_KAFKA_MEMBER | TIDE_KAFKA_STANDALONE,
    PRODUCERS = TIDE_KAFKA_PRODUCER | TIDE_KAFKA_ISOLATION_PRODUCER,
    ALL = CONSUMERS | PRODUCERS,
};

typedef struct property {
    const char *name;
    const char *value;
    unsigned roles;
    const char *reason; /* why it takes no other value; NULL for a mere default */
} property;

static const char commits_itself[] = "Tidemill commits an offset only when its message is finished";
static const char sends_once[] =
    "records must arrive once, in order, and be stored before their message ends";
static const char keeps_sending[] = "a record is sent again until the broker confirms it";
static const char uses_start[] =
    "use consumers.NAME.start; a group that loses its place resumes at the oldest";
static const char uses_url[] = "the brokers belong in the URL";
static const char internal[] = "the connector relies on it";

/* docs/kafka.md gives the reason for each default. A row with no roles only refuses its name. */
static const property properties[] = {
    {"socket.nagle.disable", "true", ALL, NULL},
    {"socket.keepalive.enable", "true", ALL, NULL},
    {"socket.timeout.ms", "10000", ALL, NULL},
    {"reconnect.backoff.max.ms", "2000", ALL, NULL},
    {"topic.metadata.refresh.interval.ms", "10000", ALL, NULL},
    {"metadata.max.age.ms", "180000", ALL, NULL},
    {"fetch.max.bytes", "524288", CONSUMERS, NULL},
    {"fetch.wait.max.ms", "250", CONSUMERS, NULL},
    {"fetch.queue.backoff.ms", "5", CONSUMERS, NULL},
    {"partitioner", "murmur2_random", PRODUCERS, NULL},
    {"message.max.bytes", "67108864", PRODUCERS, NULL},
    {"topic.metadata.propagation.max.ms", "3000", PRODUCERS, NULL},
    {"queue.buffering.max.messages", "2147483647", PRODUCERS, NULL},
    {"linger.ms", "0", TIDE_KAFKA_ISOLATION_PRODUCER, NULL},

    {"enable.auto.commit", "false", CONSUMERS, commits_itself},
    {"auto.commit.enable", "false", 0, commits_itself},
    {"enable.auto.offset.store", "false", CONSUMERS, commits_itself},
    {"offset.store.method", "broker", 0, commits_itself},
    {"auto.offset.reset", "earliest", CONSUMERS, uses_start},
    {"isolation.level", "read_committed", CONSUMERS, "aborted records must never be handled"},
    {"enable.partition.eof", "true", CONSUMERS, internal},
    {"group.id", "", 0, "use consumers.NAME.group"},
    {"topic.blacklist", "", 0, internal},
    {"enable.idempotence", "true", PRODUCERS, sends_once},
    {"enable.gapless.guarantee", "true", TIDE_KAFKA_PRODUCER, sends_once},
    {"acks", "all", 0, sends_once},
    {"request.required.acks", "all", 0, sends_once},
    {"transactional.id", "", 0, "Tidemill writes no transactions"},
    {"message.timeout.ms", "0", PRODUCERS, keeps_sending},
    {"delivery.timeout.ms", "0", 0, keeps_sending},
    {"retries", "2147483647", 0, keeps_sending},
    {"message.send.max.retries", "2147483647", 0, keeps_sending},
    {"delivery.report.only.error", "false", 0, internal},
    {"log.queue", "true", ALL, internal},
    {"bootstrap.servers", "", 0, uses_url},
    {"metadata.broker.list", "", 0, uses_url},
};

/* The newer group protocol leaves these to the broker. */
static const char *const classic_group_defaults[][2] = {
    {"partition.assignment.strategy", "cooperative-sticky"},
    {"heartbeat.interval.ms", "1000"},
};

/* The first failure sticks, so that steps need no checks between them. */
typedef struct builder {
    const tide_kafka_connection *connection;
    tide_kafka_role role;
    const char *consumer; /* may be NULL */
    rd_kafka_conf_t *conf;
    tide_status status;
    tide_error *error;
} builder;

/* For values of our own. A library that is too old for the property does without it. */
static void set(builder *self, const char *name, const char *value)
{
    char cause[512];
    if (self->status == TIDE_OK && value &&
        rd_kafka_conf_set(self->conf, name, value, cause, sizeof cause) == RD_KAFKA_CONF_INVALID)
        self->status = tide_error_set(self->error, TIDE_INVALID, "kafka.settings", "librdkafka %s: %s",
                                      rd_kafka_version_str(), cause);
}

static void set_within(builder *self, const char *name, size_t number, size_t least, size_t most)
{
    char value[24];
    snprintf(value, sizeof value, "%zu", number < least ? least : number > most ? most : number);
    set(self, name, value);
}

static void set_table(builder *self)
{
    for (size_t i = 0; i < sizeof properties / sizeof *properties; i++)
        if (properties[i].roles & self->role)
            set(self, properties[i].name, properties[i].value);
}

static const char *refusal_of(const tide_setting *setting)
{
    /* The library takes its topic properties with or without this prefix. */
    const char *bare = strncmp(setting->key, "topic.", 6) == 0 ? setting->key + 6 : setting->key;
    const char *value = strstr(bare, "acks") && strcmp(setting->value, "-1") == 0 ? "all" : setting->value;
    /* Some earlier versions take it, as a preview. */
    if (strcmp(bare, "group.protocol") == 0 && strcasecmp(value, "consumer") == 0 &&
        tide_kafka_older_than(2, 12, 0))
        return "the newer group protocol needs librdkafka 2.12 or later";
    if (strcmp(bare, "partition.assignment.strategy") == 0 && strstr(value, "org.apache.kafka."))
        return "write cooperative-sticky, range or roundrobin in place of a Java class";
    for (size_t i = 0; i < sizeof properties / sizeof *properties; i++) {
        const property *row = &properties[i];
        if (strcmp(row->name, bare) == 0 || strcmp(row->name, setting->key) == 0)
            return strcasecmp(row->value, value) == 0 ? NULL : row->reason;
    }
    return NULL;
}

static bool applies(const builder *self, const char *name)
{
    if (strcmp(name, "message.max.bytes") == 0) /* in a consumer it would only raise the size of a fetch */
        return self->role & PRODUCERS;
    if (strncmp(name, "group.", 6) == 0 || strcmp(name, "allow.auto.create.topics") == 0)
        return self->role == TIDE_KAFKA_MEMBER;
    return strcmp(name, "enable.gapless.guarantee") != 0 && strcmp(name, "topic.blacklist") != 0 &&
           strcmp(name, "transactional.id") != 0;
}

static bool is_secret(const char *name)
{
    return strstr(name, "password") || strstr(name, "secret") || strstr(name, "passphrase") ||
           strstr(name, "jaas") || strstr(name, "key.pem") || strcmp(name, "sasl.oauthbearer.config") == 0;
}

/* Returns whether it was accepted, and else says why not. */
static bool set_from_user(builder *self, const char *section, const char *owner, const tide_setting *setting,
                          tide_error *error)
{
    char cause[512];
    const char *refusal = refusal_of(setting);
    if (!refusal &&
        (!applies(self, setting->key) || rd_kafka_conf_set(self->conf, setting->key, setting->value, cause,
                                                           sizeof cause) == RD_KAFKA_CONF_OK))
        return true;

    const char *advice = tide_kafka_java_advice(setting->key);
    if (refusal)
        tide_error_set(error, TIDE_INVALID, "kafka.settings", "is refused: %s", refusal);
    else if (advice)
        tide_error_set(error, TIDE_INVALID, "kafka.settings", "belongs to the Java client; %s", advice);
    else
        tide_error_set(error, TIDE_INVALID, "kafka.settings", "is not accepted by librdkafka %s: %s",
                       rd_kafka_version_str(), cause);
    tide_error_set(error, TIDE_INVALID, "kafka.settings", "%s.%s.properties.%s %s", section, owner,
                   setting->key, error->message);
    tide_logger_redact(self->connection->options->logger, error->message);
    return false;
}

/* A value that comes from a file is read again, since it may be a secret that has been replaced. */
static void set_section(builder *self, const char *section, const char *owner)
{
    const tide_blueprint *blueprint = self->connection->options->blueprint;
    tide_setting setting;
    for (size_t i = 0; self->status == TIDE_OK &&
                       tide_blueprint_entry(blueprint, i, &setting, "%s.%s.properties", section, owner);
         i++) {
        char *current = tide_blueprint_reread(blueprint, "%s.%s.properties.%s", section, owner, setting.key);
        setting.value = current ? current : setting.value;
        if (!set_from_user(self, section, owner, &setting, self->error))
            self->status = TIDE_INVALID;
        free(current);
    }
}

/* Leaves the last error in the builder, and reports each earlier one to the app, at its own line. */
static void check_section(builder *self, const char *section, const char *owner, tide_location *last)
{
    const tide_connection_options *options = self->connection->options;
    tide_setting setting;
    for (size_t i = 0;
         tide_blueprint_entry(options->blueprint, i, &setting, "%s.%s.properties", section, owner); i++) {
        tide_error failure;
        if (is_secret(setting.key))
            tide_logger_hide(options->logger, setting.value);
        if (set_from_user(self, section, owner, &setting, &failure))
            continue;
        if (self->status != TIDE_OK && options->app)
            tide_app_report_from(options->app, *last, "%s", self->error->message);
        self->status = TIDE_INVALID;
        *self->error = failure;
        *last = setting.origin;
    }
}

tide_status tide_kafka_check_each_property(const tide_kafka_connection *connection, tide_error *error)
{
    const tide_blueprint *blueprint = connection->options->blueprint;
    tide_error failure = {0};
    tide_location origin = {0};
    builder self = {connection, TIDE_KAFKA_MEMBER, NULL, rd_kafka_conf_new(), TIDE_OK, &failure};
    check_section(&self, "connectors", connection->options->name, &origin);
    for (size_t i = 0; (self.consumer = tide_blueprint_name(blueprint, i, "consumers")); i++)
        if (strcmp(tide_blueprint_text(blueprint, "default", "consumers.%s.connector", self.consumer),
                   connection->options->name) == 0)
            check_section(&self, "consumers", self.consumer, &origin);
    rd_kafka_conf_destroy(self.conf);

    if (self.status == TIDE_OK)
        return TIDE_OK;
    if (origin.file && origin.line)
        return tide_error_set(error, self.status, failure.kind, "%s (%s:%d)", failure.message, origin.file,
                              origin.line);
    return tide_error_set(error, self.status, failure.kind, "%s", failure.message);
}

/* The URL too can take its password from a file. */
static void set_login_from_url(builder *self)
{
    const tide_connection_options *options = self->connection->options;
    const tide_url *url = self->connection->url;
    char *text =
        url->user ? tide_blueprint_reread(options->blueprint, "connectors.%s.url", options->name) : NULL;
    tide_url *current = NULL;
    if (text && tide_url_parse(text, &current, NULL) == TIDE_OK && current->user)
        url = current;
    set(self, "sasl.username", url->user);
    set(self, "sasl.password", url->password);
    tide_url_destroy(current);
    free(text);
}

bool tide_kafka_user_set(const tide_kafka_connection *connection, const char *consumer, const char *name)
{
    const tide_connection_options *options = connection->options;
    return tide_blueprint_has(options->blueprint, "connectors.%s.properties.%s", options->name, name) ||
           (consumer && tide_blueprint_has(options->blueprint, "consumers.%s.properties.%s", consumer, name));
}

static bool user_set(const builder *self, const char *name)
{
    return tide_kafka_user_set(self->connection, self->consumer, name);
}

/* A connector's consumers often share a group, in which each needs an id of its own. */
static void qualify_instance_id(builder *self)
{
    char *shared = tide_kafka_property(self->conf, "group.instance.id");
    char *own = NULL;
    if (!shared || (*shared && asprintf(&own, "%s-%s", shared, self->consumer) < 0)) {
        self->status = tide_error_no_memory(self->error);
    } else {
        set(self, "group.instance.id", own);
        free(own);
    }
    free(shared);
}

static void set_security(builder *self)
{
    const tide_url *url = self->connection->url;
    bool tls = strcmp(url->scheme, "kafkas") == 0;
    bool named = user_set(self, "sasl.mechanism") || user_set(self, "sasl.mechanisms");
    bool has_user = url->user || user_set(self, "sasl.username");
    if (has_user && !named)
        set(self, "sasl.mechanism", "PLAIN");

    if (!user_set(self, "security.protocol")) {
        if (named || has_user)
            set(self, "security.protocol", tls ? "sasl_ssl" : "sasl_plaintext");
        else if (tls)
            set(self, "security.protocol", "ssl");
    } else if (tls && self->status == TIDE_OK &&
               !tide_kafka_property_is(self->conf, "security.protocol", "ssl") &&
               !tide_kafka_property_is(self->conf, "security.protocol", "sasl_ssl")) {
        self->status =
            tide_error_set(self->error, TIDE_INVALID, "kafka.settings",
                           "kafkas:// asks for TLS, but security.protocol turns it off; remove one");
    }
}

static void set_group(builder *self, const tide_source_options *source)
{
    const char *app = self->connection->options->app_name;
    set(self, "group.id", source && source->group ? source->group : app ? app : "tidemill");

    bool classic = !tide_kafka_property_is(self->conf, "group.protocol", "consumer");
    for (size_t i = 0; classic && i < sizeof classic_group_defaults / sizeof *classic_group_defaults; i++)
        if (!user_set(self, classic_group_defaults[i][0]))
            set(self, classic_group_defaults[i][0], classic_group_defaults[i][1]);
    /* The library refuses a session that is longer than the poll interval. */
    if (classic && !user_set(self, "session.timeout.ms"))
        set_within(self, "session.timeout.ms", tide_kafka_property_number(self->conf, "max.poll.interval.ms"),
                   10000, 45000);

    if (self->status != TIDE_OK || !source || !tide_kafka_has_pattern(source))
        return;
    char *exclusion = NULL;
    if (classic)
        self->status = tide_kafka_exclusion(source, &exclusion, self->error);
    else
        self->status = tide_error_set(self->error, TIDE_INVALID, "kafka.settings",
                                      "with group.protocol=consumer the broker matches patterns, and cannot "
                                      "leave out dead letters; list the topics, or use the classic protocol");
    set(self, "topic.blacklist", exclusion);
    free(exclusion);
}

tide_status tide_kafka_configure(const tide_kafka_connection *connection, tide_kafka_role role,
                                 const tide_source_options *source, rd_kafka_conf_t **conf, tide_error *error)
{
    tide_error failure = {0};
    builder self = {connection,          role,    source ? source->consumer : NULL,
                    rd_kafka_conf_new(), TIDE_OK, &failure};

    set_table(&self);
    set(&self, "client.id", connection->options->app_name);
    set_login_from_url(&self);
    if (source) {
        set_within(&self, "queued.min.messages", source->max_in_flight / 2, 1000, 1000000);
        set_within(&self, "queued.max.messages.kbytes", source->max_in_flight_bytes / 8 / 1024, 1024,
                   1000000);
    }
    if (role & CONSUMERS) /* the library wants it no larger than fetch.max.bytes */
        set(&self, "message.max.bytes", "1000");

    set_section(&self, "connectors", connection->options->name);
    if (self.consumer) {
        qualify_instance_id(&self);
        set_section(&self, "consumers", self.consumer);
    }
    set_security(&self);
    if (role & CONSUMERS)
        set_group(&self, source);

    if (self.status == TIDE_OK) {
        *conf = self.conf;
        return TIDE_OK;
    }
    rd_kafka_conf_destroy(self.conf);
    tide_logger_redact(connection->options->logger, failure.message);
    return tide_error_set(error, self.status, failure.kind, "%s", failure.message);
}

bool tide_kafka_try_conf(rd_kafka_type_t type, rd_kafka_conf_t *conf, char *cause, size_t cause_size)
{
    rd_kafka_conf_set_log_cb(conf, NULL);
    rd_kafka_t *handle = rd_kafka_new(type, conf, cause, cause_size);
    if (handle)
        rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    else
        rd_kafka_conf_destroy(conf);
    return handle != NULL;
}
