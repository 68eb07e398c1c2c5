/* The messages for values of the wrong shape, type or range. */
#include "config/explain.h"

#include "config/path.h"
#include "config/scalar.h"

#include <tidemill/sys/url.h>

void tide_add_choices(tide_buffer *text, const char *const *choices, const char *quote)
{
    for (size_t index = 0; choices && choices[index]; index++) {
        const char *separator = choices[index + 1] ? ", " : " or ";
        tide_buffer_format(text, "%s%s%s%s", index > 0 ? separator : "", quote, choices[index], quote);
    }
}

/* Appends "expected" and what the option takes, or nothing if the value is one of those. */
static void add_expected(const tide_declaration *declaration, const char *value, tide_buffer *text)
{
    const tide_option *option = declaration->option;
    bool is_enum = option->type == TIDE_OPTION_ENUM && option->choices && *option->choices;
    if (tide_option_choice(option, value) >= 0 || !(is_enum || tide_type_is_scalar(option->type)))
        return;
    tide_scalar scalar;
    const char *expected = is_enum ? "" : tide_scalar_parse(option->type, value, &scalar);
    if (expected)
        tide_buffer_format(text, "expected %s", expected);
    else if (tide_scalar_in_range(option, scalar))
        return;
    else if (option->min && option->max)
        tide_buffer_format(text, "expected a value from %s to %s", option->min, option->max);
    else
        tide_buffer_format(text, "expected %s or %s", option->min ? option->min : option->max,
                           option->min ? "more" : "less");
    tide_buffer_add_text(text, declaration->choices && !is_enum ? " or " : "");
    tide_add_choices(text, declaration->choices, "");
}

/* Adds the problem and a corrected URL, if the option is a broker's URL and there is a suggestion. */
static bool advise_on_url(const tide_blueprint *blueprint, const tide_entry *entry, const tide_option *option,
                          const char *problem, tide_buffer *text)
{
    if (!blueprint->advise_on_url || strcmp(option->path, "connectors.*.url") != 0)
        return false;
    tide_buffer items = {0};
    tide_buffer advice = {0};
    for (size_t index = 0; index < entry->item_count; index++)
        tide_buffer_format(&items, "%s ", entry->items[index]);
    bool advised = blueprint->advise_on_url(entry->text ? entry->text : tide_buffer_text(&items), &advice);
    if (advised)
        tide_buffer_format(text, "%s; %s", problem, tide_buffer_text(&advice));
    tide_buffer_free(&items);
    tide_buffer_free(&advice);
    return advised;
}

static void explain_text(const tide_blueprint *blueprint, const tide_entry *entry,
                         const tide_declaration *declaration, tide_buffer *text)
{
    const tide_option *option = declaration->option;
    size_t start = text->size;
    add_expected(declaration, entry->text, text);
    tide_url *url = NULL;
    tide_error error;
    if (text->size > start) {
        tide_buffer_add_text(text, ", found \"");
        tide_entry_show(blueprint, entry, entry->text, text);
        tide_buffer_add_text(text, "\"");
    } else if (!*entry->text && (option->type == TIDE_OPTION_URL || option->required || option->min)) {
        tide_buffer_add_text(text, "it is empty; write a value");
    } else if (option->type == TIDE_OPTION_URL && tide_url_parse(entry->text, &url, &error) != TIDE_OK) {
        const char *problem =
            strstr(entry->text, "://") ? "the URL is malformed" : "the URL does not start with a scheme://";
        if (!advise_on_url(blueprint, entry, option, problem, text))
            tide_buffer_add_text(text, error.message);
    }
    tide_url_destroy(url);
}

static const char *list_problem(const tide_entry *entry, const tide_option *option)
{
    if (entry->shape == TIDE_ENTRY_NESTED_LIST)
        return "expected a list of plain values; quote an item that has a colon and a space in it";
    if (option->min && entry->item_count == 0)
        return "expected at least one item";
    for (size_t index = 0; index < entry->item_count; index++)
        if (!*entry->items[index])
            return "an item is empty; remove it";
    return "";
}

void tide_explain_wrong_value(const tide_blueprint *blueprint, const tide_entry *entry,
                              const tide_declaration *declaration, tide_buffer *text)
{
    const tide_option *option = declaration->option;
    bool is_whole_map =
        tide_type_has_keys(option->type) && !*tide_path_follow(blueprint, entry->path, option->path).path;
    bool is_blank = entry->shape == TIDE_ENTRY_BLANK;
    if (entry->problem)
        tide_buffer_add_text(text, entry->problem);
    else if (entry->shape == TIDE_ENTRY_NULL || option->type == TIDE_OPTION_SECTION)
        return;
    else if (is_whole_map)
        tide_buffer_add_text(text, is_blank ? "" : "expected keys with values below it");
    else if (option->type == TIDE_OPTION_LIST)
        tide_buffer_add_text(text, list_problem(entry, option));
    else if (is_blank)
        tide_buffer_add_text(text, "it has no value; write one, or null for the default");
    else if (entry->text)
        explain_text(blueprint, entry, declaration, text);
    else if (!advise_on_url(blueprint, entry, option, "expected one URL, found a list", text))
        tide_buffer_add_text(text, "expected one value, found a list; quote a value that starts with [");
}
