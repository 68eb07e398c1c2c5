/* Substitution of variables and files. */
#include "config/interpolate.h"

#include "config/path.h"

enum {
    MAX_DEPTH = 8,
    MAX_FILE_SIZE = 1 << 20
};

static void expand(tide_interpolation *self, const char *text, const char *end, int depth, tide_buffer *out);

const char *tide_variable_find(const char *const *variables, tide_bytes name)
{
    for (; *variables; variables++)
        if (strncmp(*variables, name.data, name.size) == 0 && (*variables)[name.size] == '=')
            return *variables + name.size + 1;
    return NULL;
}

TIDE_PRINTF(2, 3) static void add_problem(tide_interpolation *self, const char *format, ...)
{
    if (self->problems.size > 0)
        tide_buffer_add_text(&self->problems, ". Also, ");
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat(&self->problems, format, arguments);
    va_end(arguments);
}

/* The first `token` outside any nested braces, or `end`. */
static const char *find_outside_braces(const char *text, const char *end, const char *token)
{
    size_t size = strlen(token);
    for (size_t open = 0; text < end; text++) {
        if (open == 0 && (size_t)(end - text) >= size && memcmp(text, token, size) == 0)
            return text;
        if (*text == '{')
            open++;
        else if (*text == '}' && open > 0)
            open--;
    }
    return end;
}

static void add_secret(tide_interpolation *self, tide_bytes secret, tide_buffer *out)
{
    tide_buffer_add(out, secret.data, secret.size);
    tide_buffer_add(&self->secrets, secret.data, secret.size);
    tide_buffer_add(&self->secrets, "", 1);
}

/* Both return false where a default should be used. */
static bool add_variable(tide_interpolation *self, const char *name, bool has_default, tide_buffer *out)
{
    if (!*name || name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_")]) {
        add_problem(self,
                    "a ${...} is malformed; write ${NAME}, ${NAME:-default} or ${file:/path}, or $${ for a "
                    "plain ${");
        return true;
    }
    const char *value = tide_variable_find(self->variables, tide_text(name));
    if (has_default && (!value || !*value))
        return false;
    if (!value)
        add_problem(self, "the variable %s is not set; set it, or write ${%s:-default}", name, name);
    else if (tide_key_looks_secret(name))
        add_secret(self, tide_text(value), out);
    else
        tide_buffer_add_text(out, value);
    return true;
}

/* Up to the end of the last line that is not blank. */
static size_t size_without_final_blank_lines(const char *text, size_t size)
{
    size_t end = size;
    while (end > 0 && strchr(" \t\r\n", text[end - 1]))
        end--;
    return end + strspn(text + end, " \t");
}

/* An empty file or a trailing blank is usually an accident, which would show only as a failed login. */
static void warn_about_file(tide_interpolation *self, const char *path, tide_bytes text, bool has_default)
{
    const char *warning = NULL;
    if (text.size == 0)
        warning = has_default ? NULL : "is empty";
    else if (strchr(" \t", ((const char *)text.data)[text.size - 1]))
        warning = "ends in a space or a tab, which is part of the value";
    if (warning)
        tide_buffer_format(&self->warnings, "%sthe file %s %s", self->warnings.size ? "; " : "", path,
                           warning);
}

static bool add_file(tide_interpolation *self, const char *path, bool has_default, tide_buffer *out)
{
    tide_buffer content = {0};
    tide_error error;
    tide_status status = self->read_file(path, MAX_FILE_SIZE, &content, &error);
    tide_bytes text = tide_text(tide_buffer_text(&content));
    bool use_default = status == TIDE_NOT_FOUND && has_default;
    if (status == TIDE_OK && text.size != content.size) {
        add_problem(self, "the file %s holds a NUL byte; a value must be text", path);
    } else if (status == TIDE_OK) {
        text.size = size_without_final_blank_lines(text.data, text.size);
        warn_about_file(self, path, text, has_default);
        add_secret(self, text, out);
    } else if (!use_default) {
        add_problem(self, "the file %s is needed, but %s", path, error.message);
    }
    self->blank_files += text.size == 0;
    tide_buffer_free(&content);
    return !use_default;
}

/* `text` to `end` is what stands between the braces. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_DEPTH
static void substitute(tide_interpolation *self, const char *text, const char *end, int depth,
                       tide_buffer *out)
{
    const char *name_end = find_outside_braces(text, end, ":-");
    bool is_file = name_end - text >= 5 && memcmp(text, "file:", 5) == 0;
    size_t earlier_problems = self->problems.size;
    tide_buffer name = {0};
    if (is_file)
        expand(self, text + 5, name_end, depth + 1, &name);
    else
        tide_buffer_add(&name, text, (size_t)(name_end - text));

    out->failed |= name.failed;
    if (!name.failed && self->problems.size == earlier_problems &&
        !(is_file ? add_file : add_variable)(self, tide_buffer_text(&name), name_end < end, out))
        expand(self, name_end + 2, end, depth + 1, out);
    tide_buffer_free(&name);
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_DEPTH
static void expand(tide_interpolation *self, const char *text, const char *end, int depth, tide_buffer *out)
{
    for (const char *start; (start = memmem(text, (size_t)(end - text), "${", 2));) {
        bool is_escaped = start > text && start[-1] == '$';
        tide_buffer_add(out, text, (size_t)(start - text));
        if (is_escaped) {
            tide_buffer_add_text(out, "{");
            text = start + 2;
            continue;
        }
        const char *close = find_outside_braces(start + 2, end, "}");
        if (close == end) {
            add_problem(self, "a ${ is never closed; add the }, or write $${ for a plain ${");
            return;
        }
        if (depth == MAX_DEPTH) {
            add_problem(self, "a ${...} is nested more than %d deep", MAX_DEPTH);
            return;
        }
        substitute(self, start + 2, close, depth, out);
        text = close + 1;
    }
    tide_buffer_add(out, text, (size_t)(end - text));
}

bool tide_interpolate(tide_interpolation *interpolation, const char *text)
{
    expand(interpolation, text, text + strlen(text), 0, &interpolation->value);
    return !interpolation->value.failed && !interpolation->secrets.failed && !interpolation->problems.failed;
}

void tide_interpolation_free(tide_interpolation *interpolation)
{
    tide_buffer_free(&interpolation->value);
    tide_buffer_free(&interpolation->secrets);
    tide_buffer_free(&interpolation->problems);
    tide_buffer_free(&interpolation->warnings);
}
