/* Writes the JSON Schema of a configuration file. It checks keys and forms; start-up checks the rest. */
#include "config/describe.h"
#include "config/scalar.h"
#include "config/store.h"

#define QUANTITY "[0-9_.]+ *"

/* Any value may be null, for its default, or hold a ${...}. */
static const char preamble[] =
    "{\n"
    "  \"$schema\": \"http://json-schema.org/draft-07/schema#\",\n"
    "  \"title\": \"Tidemill configuration\",\n"
    "  \"definitions\": {\n"
    "    \"deferred\": {\"type\": [\"null\", \"string\"], \"pattern\": \"\\\\$\\\\{\"},\n"
    "    \"text\": {\"type\": [\"string\", \"number\", \"boolean\", \"null\"]}\n"
    "  },\n"
    "  \"patternProperties\": {\"^(x-|\\\\.|\\\\$)\": {}},\n";

#define TEXT "{\"$ref\": \"#/definitions/text\"}"

static const char *const forms[] = {
    [TIDE_OPTION_BOOL] =
        "{\"type\": \"boolean\"}, {\"enum\": [\"true\", \"false\", \"yes\", \"no\", \"on\", \"off\"]}",
    [TIDE_OPTION_DURATION] =
        "{\"type\": \"string\", \"pattern\": \"^(0|(" QUANTITY "[A-Za-z]+ *)+)$\"}, {\"const\": 0}",
    [TIDE_OPTION_SIZE] =
        "{\"type\": [\"string\", \"integer\"], \"pattern\": \"^" QUANTITY "[A-Za-z]*$\", \"minimum\": 0}",
    [TIDE_OPTION_URL] = "{\"type\": \"string\", \"pattern\": \"^[A-Za-z][A-Za-z0-9+.-]*://\"}",
    [TIDE_OPTION_LIST] = TEXT ", {\"type\": \"array\", \"items\": " TEXT "}",
    [TIDE_OPTION_MAP] = "{\"type\": \"object\"}",
    [TIDE_OPTION_PROPERTIES] = "{\"type\": \"object\"}",
    [TIDE_OPTION_SECTION] = "{}",
};

static void write_bound(const tide_option *option, const char *keyword, const char *bound, tide_buffer *out)
{
    tide_scalar scalar;
    if (!bound || tide_scalar_parse(option->type, bound, &scalar))
        return;
    if (option->type == TIDE_OPTION_INT)
        tide_buffer_format(out, ", \"%s\": %lld", keyword, (long long)scalar.integer);
    else
        tide_buffer_format(out, ", \"%s\": %.15g", keyword, scalar.number);
}

static void write_forms(const tide_declaration *declaration, tide_buffer *out)
{
    const tide_option *option = declaration->option;
    if (option->type == TIDE_OPTION_INT || option->type == TIDE_OPTION_NUMBER) {
        tide_buffer_format(out, "{\"type\": [\"%s\", \"string\"], \"pattern\": \"^[-+]?[0-9_.]+$\"",
                           option->type == TIDE_OPTION_INT ? "integer" : "number");
        write_bound(option, "minimum", option->min, out);
        write_bound(option, "maximum", option->max, out);
        tide_buffer_add_text(out, "}, ");
    } else if (option->type != TIDE_OPTION_ENUM) {
        bool has_form = (size_t)option->type < TIDE_COUNT_OF(forms) && forms[option->type];
        tide_buffer_format(out, "%s, ", has_form ? forms[option->type] : TEXT);
    }
    for (size_t index = 0; declaration->choices && declaration->choices[index]; index++) {
        tide_buffer_add_text(out, index == 0 ? "{\"enum\": [" : ", ");
        tide_buffer_add_json(out, tide_text(declaration->choices[index]));
    }
    tide_buffer_format(out, "%s{\"$ref\": \"#/definitions/deferred\"}", declaration->choices ? "]}, " : "");
}

static void write_option(const tide_blueprint *blueprint, const tide_declaration *declaration, int indent,
                         tide_buffer *out)
{
    const tide_option *option = declaration->option;
    tide_buffer help = {0};
    tide_option_add_help(blueprint, declaration, &help);
    tide_buffer_format(out, "%*s\"description\": ", indent, "");
    tide_buffer_add_json(out, tide_text(tide_buffer_text(&help)));
    out->failed |= help.failed;
    tide_buffer_free(&help);

    tide_scalar scalar;
    const char *default_text = option->secret ? NULL : option->default_value;
    bool is_valid = default_text && tide_type_is_scalar(option->type) &&
                    !tide_scalar_parse(option->type, default_text, &scalar);
    if (default_text)
        tide_buffer_format(out, ",\n%*s\"default\": ", indent, "");
    if (is_valid && option->type == TIDE_OPTION_BOOL)
        tide_buffer_add_text(out, scalar.integer ? "true" : "false");
    else if (is_valid && option->type == TIDE_OPTION_INT)
        tide_buffer_format(out, "%lld", (long long)scalar.integer);
    else if (default_text)
        tide_buffer_add_json(out, tide_text(default_text));

    tide_buffer_format(out, ",\n%*s\"anyOf\": [", indent, "");
    write_forms(declaration, out);
    tide_buffer_add_text(out, "]\n");
}

/* What stands between the node's braces. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the longest path of an option
static void write_node(const tide_blueprint *blueprint, const tide_option_node *node, int indent,
                       tide_buffer *out)
{
    if (node->declaration) {
        write_option(blueprint, node->declaration, indent, out);
        return;
    }
    tide_buffer_format(out, "%*s\"type\": [\"object\", \"null\"],\n", indent, "");
    tide_option_node any_name = {0};
    size_t count = 0;
    for (tide_option_node child = {0}; tide_option_next_child(blueprint, node, &child);) {
        if (child.is_name) {
            any_name = child;
            continue;
        }
        if (count++ == 0)
            tide_buffer_format(out, "%*s\"properties\": {", indent, "");
        tide_buffer_format(out, "%s\n%*s", count > 1 ? "," : "", indent + 2, "");
        tide_buffer_add_json(out, child.key);
        tide_buffer_add_text(out, ": {\n");
        write_node(blueprint, &child, indent + 4, out);
        tide_buffer_format(out, "%*s}", indent + 2, "");
    }
    if (count > 0)
        tide_buffer_format(out, "\n%*s},\n", indent, "");
    tide_buffer_format(out, "%*s\"additionalProperties\": %s\n", indent, "",
                       any_name.is_name ? "{" : "false");
    if (any_name.is_name) {
        write_node(blueprint, &any_name, indent + 2, out);
        tide_buffer_format(out, "%*s}\n", indent, "");
    }
}

void tide_blueprint_write_schema(const tide_blueprint *blueprint, tide_buffer *out)
{
    tide_buffer_add_text(out, preamble);
    write_node(blueprint, &(tide_option_node){0}, 2, out);
    tide_buffer_add_text(out, "}\n");
}
