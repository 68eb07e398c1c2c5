/* Checks the names that each consumer gives to its broker: its sources, its group and its dead letters. */
#include "app/boot.h"

#include "base/text.h"
#include "pipeline/dead_letter.h"

#include <inttypes.h>

/* Unicode's spaces, controls, fillers and default-ignorable characters, less the ASCII space. */
static bool is_invisible(uint32_t point)
{
    static const uint32_t ranges[][2] = {
        {0x00, 0x1F},     {0x7F, 0xA0},     {0xAD, 0xAD},     {0x34F, 0x34F},     {0x61C, 0x61C},
        {0x115F, 0x1160}, {0x1680, 0x1680}, {0x17B4, 0x17B5}, {0x180B, 0x180F},   {0x2000, 0x200F},
        {0x2028, 0x202F}, {0x205F, 0x206F}, {0x2800, 0x2800}, {0x3000, 0x3000},   {0x3164, 0x3164},
        {0xFE00, 0xFE0F}, {0xFEFF, 0xFEFF}, {0xFFA0, 0xFFA0}, {0xE0000, 0xE0FFF},
    };
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        if (point >= ranges[i][0] && point <= ranges[i][1])
            return true;
    return false;
}

/* Escapes invisible characters and bytes that are not UTF-8. Returns whether there were any. */
static bool add_escaped(tide_buffer *out, const char *text)
{
    bool any = false;
    for (size_t left = strlen(text), length; left > 0; text += length, left -= length) {
        const unsigned char *bytes = (const unsigned char *)text;
        length = tide_utf8_sequence(bytes, left);
        uint32_t point = length ? tide_utf8_point(bytes, length) : *bytes;
        if (length && !is_invisible(point)) {
            tide_buffer_add(out, text, length);
            continue;
        }
        any = true;
        length += !length;
        if (point == '\n' || point == '\r' || point == '\t')
            tide_buffer_add_text(out, point == '\n' ? "\\n" : point == '\r' ? "\\r" : "\\t");
        else
            tide_buffer_format(out, length == 1 ? "\\x%02" PRIx32 : "\\u%04" PRIx32, point);
    }
    return any;
}

static const char *yaml_hint(const char *name, tide_name_kind kind)
{
    if (strchr(name, '\n'))
        return "; YAML's | and > keep line breaks, so write one name on the key's line, or a list as [a, b]";
    if (kind == TIDE_NAME_SOURCE && name[0] == '-')
        return "; a YAML list needs a space after each -";
    return "";
}

static tide_location location_of(const tide_app *app, const tide_consumer_config *config, const char *key)
{
    bool is_app_name =
        strcmp(key, "group") == 0 &&
        !tide_blueprint_has(tide_app_blueprint(app), "consumers.%s.group", config->source.consumer);
    tide_location origin = tide_blueprint_origin(tide_app_blueprint(app), "app");
    return is_app_name && origin.file ? origin : tide_consumer_config_location(app, config, key);
}

/* If the broker does not allow the name, adds its reason to `text`. */
static bool is_illegal(const tide_app *app, const tide_consumer_config *config, tide_name_kind kind,
                       const char *name, tide_buffer *text)
{
    const tide_connector *connector = tide_app_connection(app, config->pipeline->connector)->connector;
    tide_error error = {.message = "the connector refuses it"};
    if (!connector || !connector->check_name || connector->check_name(kind, name, &error) == TIDE_OK)
        return false;
    add_escaped(text, error.message);
    return true;
}

/* Returns whether the name is legal. A suspicious name may be in use already, so it gets only a warning. */
static bool check_given(tide_app *app, const tide_consumer_config *config, const char *key,
                        tide_name_kind kind, const char *name)
{
    if (!*name) /* validation has reported it */
        return false;
    tide_buffer text = {0};
    const char *hint = yaml_hint(name, kind);
    bool illegal = is_illegal(app, config, kind, name, &text);
    bool blank = false;
    if (!illegal) {
        tide_buffer_add_text(&text, "\"");
        blank = add_escaped(&text, name) || strchr(name, ' ');
        tide_buffer_format(&text, "\" %s, and is used as it is",
                           blank ? "has a blank or invisible character" : "starts with -");
    }
    if (tide_app_allocated(app, !text.failed) && (illegal || blank || *hint))
        tide_app_diagnose(app, illegal ? TIDE_SEVERITY_ERROR : TIDE_SEVERITY_WARNING,
                          location_of(app, config, key), "consumers.%s.%s: %s%s", config->source.consumer,
                          key, text.data, hint);
    tide_buffer_free(&text);
    return !illegal;
}

/* The advice is not to rename the group, since a new group would handle everything again. */
static bool check_derived(tide_app *app, const tide_consumer_config *config, const char *source)
{
    tide_buffer text = {0};
    const char *name = tide_dead_letter_destination(config->pipeline, source[0] == '^' ? "SOURCE" : source,
                                                    tide_app_essentials(app)->arena);
    bool illegal =
        tide_app_allocated(app, name != NULL) && is_illegal(app, config, TIDE_NAME_DESTINATION, name, &text);
    if (illegal)
        tide_app_report_from(app, location_of(app, config, "group"),
                             "consumer \"%s\" could write no dead letter to <source>.<group>.dlq: %s; set "
                             "consumers.%s.dead_letter to a legal name",
                             config->source.consumer, tide_buffer_text(&text), config->source.consumer);
    tide_buffer_free(&text);
    return !illegal;
}

void tide_broker_names_check(tide_app *app)
{
    for (size_t i = 0; i < tide_app_consumers(app).count; i++) {
        const tide_consumer_config *config = &tide_app_consumers(app).items[i];
        const char *dead_letter = config->pipeline->dead_letter;
        bool derives =
            check_given(app, config, "group", TIDE_NAME_GROUP, config->source.group) && !dead_letter;
        if (dead_letter)
            check_given(app, config, "dead_letter", TIDE_NAME_DESTINATION, dead_letter);
        for (size_t j = 0; j < config->source.source_count; j++)
            if (check_given(app, config, "source", TIDE_NAME_SOURCE, config->source.sources[j]) && derives)
                derives = check_derived(app, config, config->source.sources[j]);
    }
}
