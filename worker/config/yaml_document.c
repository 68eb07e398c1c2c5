/* Runs libyaml. No message quotes the text, since the line at fault may hold a password. */
#include "config/yaml_document.h"

#include "base/diagnostics.h"
#include "config/yaml_compose.h"

static bool ends_line(const char *at, const char *end)
{
    return *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
}

static int line_at_offset(tide_bytes text, size_t offset)
{
    const char *letters = text.data;
    int line = 1;
    for (size_t at = 0; at < offset && at < text.size; at++)
        line += ends_line(letters + at, letters + text.size);
    return line;
}

static tide_bytes line_text(tide_bytes text, size_t index)
{
    const char *start = text.data;
    const char *end = start + text.size;
    for (; index > 0 && start < end; start++)
        index -= ends_line(start, end);
    const char *at = start;
    while (at < end && !ends_line(at, end))
        at++;
    return (tide_bytes){start, (size_t)(at - start)};
}

static bool contains(tide_bytes line, const char *part)
{
    return memmem(line.data, line.size, part, strlen(part)) != NULL;
}

static const char *hint_for(const char *problem, tide_bytes text, size_t index)
{
    tide_bytes line = line_text(text, index);
    if (contains(line, "\t"))
        return "this line has a tab; indent with spaces only";
    if (contains(line, "\xC2\xA0"))
        return "this line has a no-break space; retype it with plain spaces";
    tide_bytes above = {text.data, (size_t)((const char *)line.data - (const char *)text.data)};
    if (contains(above, ":\xC2\xA0"))
        return "a line above has a no-break space after its colon; retype it with plain spaces";
    if (contains(line, "```"))
        return "remove the ``` of the Markdown that this was copied from";
    if (strstr(problem, "alias"))
        return "define the &anchor before its *alias, or quote a value that starts with *";
    if (strstr(problem, "escape") || strstr(problem, "hexdecimal"))
        return "put a value with backslashes in single quotes";
    if (contains(line, "${") && strstr(problem, "','"))
        return "inside [...] or {...}, put a value with ${...} in quotes";
    if (strstr(problem, "end of stream"))
        return "close the quote";
    return "check the indentation and the space after each colon, and quote a value with special characters";
}

static void report(const yaml_parser_t *parser, tide_bytes text, const char *name,
                   tide_diagnostics *diagnostics)
{
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem) {
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, (tide_location){name, 0}, "out of memory");
    } else if (parser->problem == tide_yaml_too_deep) {
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, tide_yaml_location(name, parser->problem_mark),
                             "the file has more than %d levels", TIDE_YAML_MAX_DEPTH);
    } else if (parser->error == YAML_READER_ERROR) {
        tide_location location = {name, line_at_offset(text, parser->problem_offset)};
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, location, "%s",
                             strstr(parser->problem, "control")
                                 ? "this line has a control character; remove it"
                                 : "this line is not UTF-8; save the file as UTF-8");
    } else {
        /* libyaml notices these two only further on; the context is where they began. */
        bool began_earlier =
            strstr(parser->problem, "end of stream") || strstr(parser->problem, "expected ':'");
        yaml_mark_t mark = began_earlier ? parser->context_mark : parser->problem_mark;
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, tide_yaml_location(name, mark),
                             "not valid YAML (%s): %s", parser->problem,
                             hint_for(parser->problem, text, mark.line));
    }
}

/* Loads the next document that holds anything. False at the end, and after an error. */
static bool load_next(yaml_parser_t *parser, yaml_document_t *document)
{
    while (tide_yaml_compose(parser, document)) {
        const yaml_node_t *root = yaml_document_get_root_node(document);
        if (root && !tide_yaml_is_blank(root))
            return true;
        bool at_end = !root;
        yaml_document_delete(document);
        if (at_end)
            break;
    }
    return false;
}

bool tide_yaml_parse(tide_bytes text, const char *name, yaml_document_t *document,
                     tide_diagnostics *diagnostics)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) {
        report(&parser, text, name, diagnostics);
        return false;
    }
    yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);
    yaml_parser_set_input_string(&parser, text.data, text.size);

    bool loaded = load_next(&parser, document);
    yaml_document_t second;
    if (loaded && load_next(&parser, &second)) {
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, tide_yaml_location(name, second.start_mark),
                             "a second YAML document starts here; remove the ---, or move it to an overlay");
        yaml_document_delete(&second);
    }
    if (parser.error != YAML_NO_ERROR)
        report(&parser, text, name, diagnostics);
    yaml_parser_delete(&parser);
    return loaded;
}
