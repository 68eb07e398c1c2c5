/* Walks the options by section, and gathers the help of an option. */
#include "config/describe.h"
#include "config/path.h"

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
            *child = (tide_option_node){child_path, key,
                                        rest[key.size] ? NULL : &blueprint->declarations.items[index],
                                        index + 1, key.size == 1 && *rest == '*'};
            return true;
        }
    }
    return false;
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
