/* Documents the keys, as a reference page and as a commented configuration file. */
#include "config/describe.h"
#include "config/explain.h"
#include "config/path.h"
#include "config/scalar.h"

enum {
    COMMENT_WIDTH = 100
};

static void add_replacing(tide_buffer *out, const char *text, char letter, const char *replacement)
{
    for (; text && *text; text++)
        tide_buffer_add(out, *text == letter ? replacement : text, *text == letter ? strlen(replacement) : 1);
}

/* Appends what the option takes, such as "duration, at least 1ms". */
static void add_values(const tide_declaration *declaration, tide_buffer *out)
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

static void write_row(const tide_declaration *declaration, tide_buffer *out)
{
    const tide_option *option = declaration->option;
    tide_buffer_add_text(out, "| `");
    add_replacing(out, option->path, '*', "NAME");
    tide_buffer_add_text(out, "` | ");
    add_values(declaration, out);
    tide_buffer_add_text(out, " | ");
    if (option->default_value && *option->default_value && !option->secret)
        tide_buffer_format(out, "`%s`", option->default_value);
    else
        add_replacing(out, option->default_help, '|', "\\|");
    tide_buffer_add_text(out, " | ");
    add_replacing(out, option->help, '|', "\\|");
    tide_buffer_add_text(out, " |\n");
}

static const char *title_of(const tide_declaration *declaration)
{
    const char *path = declaration->option->path;
    if (declaration->owner)
        return declaration->owner->name;
    if (tide_path_after(path, tide_text("connectors"), false))
        return "Connectors";
    return tide_path_after(path, tide_text("consumers"), false) ? "Consumers" : "The worker";
}

void tide_blueprint_write_reference(const tide_blueprint *blueprint, tide_buffer *out)
{
    tide_buffer_add_text(out,
                         "# Configuration keys\n\n"
                         "`config --reference` writes this page from the option table. "
                         "[Configuration](configuration.md) says how to\ngive values, and how durations, "
                         "sizes and lists are written. `NAME` stands for a name of your own.\n");
    const tide_declaration *all = blueprint->declarations.items;
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        const char *title = title_of(&all[index]);
        size_t first = 0;
        while (strcmp(title_of(&all[first]), title) != 0)
            first++;
        if (first < index)
            continue;
        tide_buffer_format(out, "\n## %s%s\n\n| key | takes | default | meaning |\n|---|---|---|---|\n",
                           all[index].owner ? "Only for " : "", title);
        for (size_t other = index; other < blueprint->declarations.count; other++)
            if (strcmp(title_of(&all[other]), title) == 0)
                write_row(&all[other], out);
    }
}

static void write_comment(const char *text, int indent, tide_buffer *out)
{
    while (*text) {
        size_t size = strcspn(text, " ");
        for (size_t next = size; text[size] && next + (size_t)indent <= COMMENT_WIDTH;) {
            size = next;
            next += text[next] ? 1 + strcspn(text + next + 1, " ") : 0;
        }
        tide_buffer_format(out, "# %*s# %.*s\n", indent, "", (int)size, text);
        text += size + (text[size] == ' ');
    }
}

static void write_option(const tide_blueprint *blueprint, const tide_option_node *node, int indent,
                         tide_buffer *out)
{
    const tide_option *option = node->declaration->option;
    tide_buffer help = {0};
    tide_option_add_help(blueprint, node->declaration, &help);
    tide_buffer_add_text(&help, " (");
    add_values(node->declaration, &help);
    tide_buffer_add_text(&help, ")");
    write_comment(tide_buffer_text(&help), indent, out);
    out->failed |= help.failed;
    tide_buffer_free(&help);

    const char *default_text = option->default_value && !option->secret ? option->default_value : "null";
    tide_buffer_format(out, "# %*s%.*s: ", indent, "", (int)node->key.size, (const char *)node->key.data);
    if (!*default_text || strpbrk(default_text, " #*&!|>%@`'\"{}[]"))
        tide_buffer_add_json(out, tide_text(default_text));
    else
        tide_buffer_add_text(out, default_text);
    tide_buffer_add_text(out, "\n");
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the longest path of an option
static void write_section(const tide_blueprint *blueprint, const tide_option_node *section, int indent,
                          tide_buffer *out)
{
    bool is_connectors = tide_bytes_equal(section->path, tide_text("connectors"));
    for (tide_option_node child = {0}; tide_option_next_child(blueprint, section, &child);) {
        if (child.is_name)
            child.key = tide_text(is_connectors ? "default" : "NAME");
        tide_buffer_add_text(out, indent == 0 ? "\n" : "");
        if (child.declaration) {
            write_option(blueprint, &child, indent, out);
        } else {
            tide_buffer_format(out, "# %*s%.*s:\n", indent, "", (int)child.key.size,
                               (const char *)child.key.data);
            write_section(blueprint, &child, indent + 2, out);
        }
    }
}

void tide_blueprint_write_template(const tide_blueprint *blueprint, tide_buffer *out)
{
    tide_buffer_add_text(
        out,
        "## Every key at its default, as `config --template` writes it. To set one, take the \"# \" off its "
        "line and\n"
        "## off the sections above it, and put your own name in place of NAME. null asks for the default.\n");
    write_section(blueprint, &(tide_option_node){0}, 0, out);
}
