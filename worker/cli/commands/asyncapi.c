/* The `asyncapi` command: describes what the consumers read, and their dead letters, in AsyncAPI 3. */
#include "base/json_writer.h"
#include "cli/commands.h"
#include "pipeline/dead_letter.h"
#include "serializers/schema/bind.h"

#include <tidemill/sys/url.h>

/* One consumer's use of one channel. */
typedef struct operation {
    const tide_consumer_config *config;
    const char *address;
    bool sends; /* dead letters */
    const char *id;
    const char *channel_id;
    const struct operation *first; /* the first operation on the same channel */
} operation;

typedef struct document {
    const tide_app *app;
    operation *operations;
    size_t operation_count;
    const char **server_ids; /* by connection; NULL for one without an address */
    const char **ids;
    size_t id_count;
    tide_arena arena;
    tide_buffer text;
} document;

/* Starts a member or an item, after a comma unless it is the first. */
static TIDE_PRINTF(2, 3) void add(document *self, const char *format, ...)
{
    tide_json_add_key(&self->text, tide_text(NULL));
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat(&self->text, format, arguments);
    va_end(arguments);
}

static TIDE_PRINTF(2, 3) const char *format_text(document *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = tide_arena_vformat(&self->arena, format, arguments);
    va_end(arguments);
    self->text.failed |= !text;
    return text ? text : "";
}

/* Returns an id of letters, digits, - and _, which is unique among those of its `kind`. */
static const char *make_id(document *self, char kind, const char *name)
{
    char *plain = tide_arena_format(&self->arena, "%c%s", kind, name);
    self->text.failed |= !plain;
    if (!plain)
        return "";
    for (char *at = plain; *at; at++)
        if (!strchr("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-", *at))
            *at = '_';
    const char *id = plain;
    for (size_t i = 0, number = 2; i < self->id_count && !self->text.failed;) {
        bool taken = strcmp(self->ids[i], id) == 0;
        id = taken ? format_text(self, "%s_%zu", plain, number++) : id;
        i = taken ? 0 : i + 1;
    }
    self->ids[self->id_count++] = id;
    return self->text.failed ? "" : id + 1;
}

static void collect_operation(document *self, const tide_consumer_config *config, const char *address,
                              bool sends)
{
    operation next = {.config = config, .address = address, .sends = sends};
    for (size_t i = 0; i < self->operation_count; i++) {
        const operation *other = &self->operations[i];
        if (other->config->pipeline->connector != config->pipeline->connector ||
            strcmp(other->address, address) != 0)
            continue;
        if (other->config == config && other->sends == sends)
            return;
        next.first = other->first;
        next.channel_id = other->channel_id;
    }
    next.id = make_id(
        self, 'o', format_text(self, "%s-%s", config->source.consumer, sends ? "dead-letters" : "receive"));
    if (!next.first) {
        next.first = &self->operations[self->operation_count];
        next.channel_id = make_id(self, 'c', address);
    }
    self->operations[self->operation_count++] = next;
}

static void collect_operations(document *self, const tide_consumer_config *config)
{
    for (size_t i = 0; i < config->source.source_count; i++)
        collect_operation(self, config, config->source.sources[i], false);
    for (size_t i = 0; i < config->source.source_count; i++)
        collect_operation(self, config, tide_consumer_config_dead_letters(self->app, config)[i], true);
}

/* Writes only the first host and its port, because a URL may hold secrets. */
static void add_server(document *self, size_t connection_index)
{
    const char *name = tide_app_connection(self->app, connection_index)->name;
    tide_url *url = NULL;
    const char *text = tide_blueprint_text(tide_app_blueprint(self->app), NULL, "connectors.%s.url", name);
    self->text.failed |= text && tide_url_parse(text, &url, NULL) != TIDE_OK;
    if (url && url->host_count > 0) {
        const tide_url_host *host = url->hosts;
        const char *machine = strchr(host->name, ':') ? format_text(self, "[%s]", host->name) : host->name;
        self->server_ids[connection_index] = make_id(self, 's', name);
        add(self, "\"%s\":{", self->server_ids[connection_index]);
        tide_json_add_string(&self->text, "host",
                             host->port ? format_text(self, "%s:%d", machine, host->port) : machine);
        tide_json_add_string(&self->text, "protocol", url->scheme);
        tide_json_end_object(&self->text);
    }
    tide_url_destroy(url);
}

/* An operation has one message for each route, and one more if the consumer has a handler of its own. */
static size_t count_messages(const operation *use)
{
    const tide_pipeline *pipeline = use->config->pipeline;
    return use->sends
               ? 1
               : pipeline->route_count + (pipeline->consumer.handler || pipeline->consumer.batch_handler);
}

static void add_dead_letter(document *self)
{
    tide_json_add_string(&self->text, "name", "DeadLetter");
    tide_json_add_string(&self->text, "summary",
                         "The key, headers and payload of a message that failed, and why it did.");
    add(self, "\"headers\":{\"type\":\"object\",\"properties\":{");
    for (const char *const *name = tide_dead_letter_headers; *name; name++)
        add(self, "\"%s\":{\"type\":\"string\"}", *name);
    tide_buffer_add_text(&self->text, "}}");
}

static void add_event(document *self, const tide_pipeline *pipeline, size_t index)
{
    const tide_route_options *route = index < pipeline->route_count ? &pipeline->routes[index] : NULL;
    const tide_schema *schema = route ? route->schema : pipeline->consumer.schema;
    const char *name = route ? route->type : schema ? schema->name : pipeline->consumer.name;
    tide_json_add_string(&self->text, "name", name);
    tide_json_add_string(&self->text, "contentType", pipeline->codec.fallback->content_type);
    if (route) {
        add(self, "\"headers\":{\"type\":\"object\",\"properties\":{");
        tide_json_begin_object(&self->text,
                               pipeline->consumer.route_by ? pipeline->consumer.route_by : "type");
        tide_json_add_string(&self->text, "type", "string");
        tide_json_add_string(&self->text, "const", route->type);
        tide_buffer_add_text(&self->text, "}}}");
    }
    if (schema) {
        add(self, "\"payload\":");
        tide_buffer_add_json_schema(&self->text, schema);
    }
}

static void add_channel(document *self, const operation *first)
{
    add(self, "\"%s\":{", first->channel_id);
    bool is_plain = !strpbrk(first->address, "^{}?#"); /* an address reads these as parameters or a query */
    if (!is_plain)
        add(self, "\"address\":null");
    tide_json_add_string(&self->text, is_plain ? "address" : "x-tidemill-address", first->address);
    const char *server = self->server_ids[first->config->pipeline->connector];
    if (server)
        add(self, "\"servers\":[{\"$ref\":\"#/servers/%s\"}]", server);
    add(self, "\"messages\":{");
    for (const operation *use = first; use < self->operations + self->operation_count; use++) {
        for (size_t i = 0; use->first == first && i < count_messages(use); i++) {
            add(self, "\"%s.%zu\":{", use->id, i + 1);
            if (use->sends)
                add_dead_letter(self);
            else
                add_event(self, use->config->pipeline, i);
            tide_json_end_object(&self->text);
        }
    }
    tide_buffer_add_text(&self->text, "}}");
}

static void add_operation(document *self, const operation *use)
{
    add(self, "\"%s\":{\"action\":\"%s\"", use->id, use->sends ? "send" : "receive");
    add(self, "\"channel\":{\"$ref\":\"#/channels/%s\"}", use->channel_id);
    tide_json_add_string(&self->text, "x-tidemill-consumer", use->config->source.consumer);
    tide_json_add_string(&self->text, "x-tidemill-group", use->config->source.group);
    add(self, "\"messages\":[");
    for (size_t i = 0; i < count_messages(use); i++)
        add(self, "{\"$ref\":\"#/channels/%s/messages/%s.%zu\"}", use->channel_id, use->id, i + 1);
    tide_buffer_add_text(&self->text, "]}");
}

static void add_document(document *self, const char *version)
{
    add(self, "{\"asyncapi\":\"3.0.0\",\"info\":{");
    tide_json_add_string(&self->text, "title", tide_app_name(self->app));
    tide_json_add_string(&self->text, "version", version);
    tide_buffer_add_text(&self->text, "},\"servers\":{");
    for (size_t i = 0; i < tide_app_connections(self->app).count; i++)
        add_server(self, i);
    tide_buffer_add_text(&self->text, "},\"channels\":{");
    for (size_t i = 0; i < self->operation_count; i++)
        if (self->operations[i].first == &self->operations[i])
            add_channel(self, &self->operations[i]);
    tide_buffer_add_text(&self->text, "},\"operations\":{");
    for (size_t i = 0; i < self->operation_count; i++)
        add_operation(self, &self->operations[i]);
    tide_buffer_add_text(&self->text, "}}");
}

/* `json` has no blanks outside its strings. */
static void indent(tide_buffer *text, const char *json)
{
    int depth = 0;
    bool in_string = false;
    for (const char *at = json; *at; at++) {
        bool is_pair = in_string ? *at == '\\' : (*at == '{' && at[1] == '}') || (*at == '[' && at[1] == ']');
        bool is_mark = !in_string && !is_pair;
        if (is_mark && (*at == '}' || *at == ']'))
            tide_buffer_format(text, "\n%*s", 2 * --depth, "");
        tide_buffer_add(text, at, is_pair ? 2 : 1);
        depth += is_mark && (*at == '{' || *at == '[');
        if (is_mark && strchr("{[,", *at))
            tide_buffer_format(text, "\n%*s", 2 * depth, "");
        else if (is_mark && *at == ':')
            tide_buffer_add_text(text, " ");
        in_string ^= *at == '"';
        at += is_pair;
    }
    tide_buffer_add_text(text, "\n");
}

static tide_status asyncapi(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    const char *version = tide_arguments_flag(arguments, "api-version");
    tide_consumer_list consumers = tide_app_consumers(app);
    /* Each source makes two operations at most, and each of those takes two ids at most. */
    size_t operations = consumers.count ? 2 * consumers.items->source.excluded_count : 0;
    size_t servers = tide_app_connections(app).count;
    document self = {.app = app};
    self.operations = tide_arena_alloc(&self.arena, operations * sizeof *self.operations);
    self.server_ids = tide_arena_alloc(&self.arena, servers * sizeof *self.server_ids);
    self.ids = tide_arena_alloc(&self.arena, (2 * operations + servers) * sizeof *self.ids);
    self.text.failed = !self.operations || !self.server_ids || !self.ids;
    for (size_t i = 0; i < consumers.count && !self.text.failed; i++)
        collect_operations(&self, &consumers.items[i]);
    if (!self.text.failed)
        add_document(&self, version ? version : "1.0.0");
    tide_buffer output = {.failed = self.text.failed};
    indent(&output, output.failed ? "" : self.text.data);
    tide_status status = tide_print(&output, error);
    tide_buffer_free(&output);
    tide_buffer_free(&self.text);
    tide_arena_free(&self.arena);
    return status;
}

const tide_builtin_command tide_asyncapi_command = {
    .command.name = "asyncapi",
    .command.summary = "print an AsyncAPI 3 document, made from the consumers and their schemas",
    .command.flags =
        TIDE_FLAGS({"api-version", "VERSION", "the version that the document states (default: 1.0.0)"}),
    .run = asyncapi,
};
