/* Walks the options by section, and describes an option in words. */
#include "config/option_tree.h"

#include "config/explain.h"
#include "config/path.h"
#include "config/scalar.h"

static const char *path_of(const tide_blueprint *blueprint, size_t index)
{
    return blueprint->declarations.items[index].option->path;
}

bool tide_option_next_child(const tide_blueprint *blueprint, const tide_option_node *section,
                            tide_option_node *child)
{
    for (size_t index = child->cursor; index < blueprint->declarations.count; index++) {
        const char *path = path_of(blueprint, index);
        const char *rest = section->path.size > 0 ? tide_path_after(path, section->path, false) : path;
        if (!rest || !*rest)
            continue;
        rest += *rest == '.';
        tide_bytes key = {rest, strcspn(rest, ".")};
        tide_bytes child_path = {path, (size_t)(rest - path) + key.size};
        size_t first = 0;
        while (!tide_path_after(path_of(blueprint, first), child_path, false))
            first++;
        if (first == index) {
            *child = (tide_option_node){
                child_path, key, rest[key.size] ? NULL : &blueprint->declarations.items[index], index + 1};
            return true;
        }
    }
    return false;
}

void tide_option_add_values(const tide_declaration *declaration, tide_buffer *out)
{
    static const char *const type_names[] = {
        [TIDE_OPTION_TEXT] = "text",
        [TIDE_OPTION_BOOL] = "`true` or `false`",
        [TIDE_OPTION_INT] = "integer",
        [TIDE_OPTION_NUMBER] = "number",
        [TIDE_OPTION_DURATION] = "duration",
        [TIDE_OPTION_SIZE] = "size",
        [TIDE_OPTION_ENUM] = "",
        [TIDE_OPTION_URL] = "URL",
        [TIDE_OPTION_LIST] = "list",
        [TIDE_OPTION_MAP] = "map",
        [TIDE_OPTION_PROPERTIES] = "map",
        [TIDE_OPTION_SECTION] = "section",
    };
    const tide_option *option = declaration->option;
    tide_buffer_add_text(out, (size_t)option->type < TIDE_COUNT_OF(type_names) ? type_names[option->type]
                                                                               : "text");
    if (tide_type_is_scalar(option->type) && option->min && option->max)
        tide_buffer_format(out, ", %s to %s", option->min, option->max);
    else if (tide_type_is_scalar(option->type) && (option->min || option->max))
        tide_buffer_format(out, ", at %s %s", option->min ? "least" : "most",
                           option->min ? option->min : option->max);
    if (declaration->choices && option->type != TIDE_OPTION_ENUM)
        tide_buffer_add_text(out, ", or ");
    tide_add_choices(out, declaration->choices, "`");
    tide_buffer_format(out, "%s%s", option->required ? "; required" : "", option->secret ? "; secret" : "");
}

void tide_option_add_help(const tide_blueprint *blueprint, const tide_declaration *declaration,
                          tide_buffer *out)
{
    const char *separator = "";
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        const tide_declaration *same = &blueprint->declarations.items[index];
        if (strcmp(same->option->path, declaration->option->path) != 0)
            continue;
        tide_buffer_add_text(out, separator);
        separator = " ";
        tide_buffer_add_text(out, same->option->help ? same->option->help : "");
        if (same->option->default_help)
            tide_buffer_format(out, " Default: %s.", same->option->default_help);
    }
}
