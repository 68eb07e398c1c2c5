/* The list of diagnostics. */
#include "base/diagnostics.h"

#include "base/arena.h"
#include "base/array.h"

#include <stdlib.h>

struct tide_diagnostics {
    tide_arena arena;
    TIDE_ARRAY(const tide_diagnostic *) list;
    size_t error_count;
    bool out_of_memory;
};

static const tide_diagnostic no_memory = {.severity = TIDE_SEVERITY_ERROR, .text = "out of memory"};

tide_diagnostics *tide_diagnostics_create(void)
{
    return calloc(1, sizeof(tide_diagnostics));
}

void tide_diagnostics_destroy(tide_diagnostics *diagnostics)
{
    if (!diagnostics)
        return;
    tide_arena_free(&diagnostics->arena);
    free((void *)diagnostics->list.items);
    free(diagnostics);
}

void tide_diagnostics_vadd(tide_diagnostics *diagnostics, tide_severity severity, tide_location location,
                           const char *format, va_list arguments)
{
    if (!diagnostics)
        return;
    tide_diagnostic *diagnostic = tide_arena_alloc(&diagnostics->arena, sizeof *diagnostic);
    const char *text = tide_arena_vformat(&diagnostics->arena, format, arguments);
    const char *file = location.file ? tide_arena_copy(&diagnostics->arena, tide_text(location.file)) : NULL;
    if (!diagnostic || !text || (location.file && !file) ||
        !tide_array_push(&diagnostics->list, diagnostic)) {
        diagnostics->out_of_memory = true;
        return;
    }
    *diagnostic = (tide_diagnostic){.severity = severity, .location = {file, location.line}, .text = text};
    if (severity == TIDE_SEVERITY_ERROR)
        diagnostics->error_count++;
}

void tide_diagnostics_add(tide_diagnostics *diagnostics, tide_severity severity, tide_location location,
                          const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tide_diagnostics_vadd(diagnostics, severity, location, format, arguments);
    va_end(arguments);
}

size_t tide_diagnostics_count(const tide_diagnostics *diagnostics)
{
    return diagnostics ? diagnostics->list.count + diagnostics->out_of_memory : 1;
}

size_t tide_diagnostics_error_count(const tide_diagnostics *diagnostics)
{
    return diagnostics ? diagnostics->error_count + diagnostics->out_of_memory : 1;
}

const tide_diagnostic *tide_diagnostics_at(const tide_diagnostics *diagnostics, size_t index)
{
    if (diagnostics && index < diagnostics->list.count)
        return diagnostics->list.items[index];
    return index < tide_diagnostics_count(diagnostics) ? &no_memory : NULL;
}

const char *tide_severity_name(tide_severity severity)
{
    if (severity == TIDE_SEVERITY_WARNING)
        return "warning";
    return severity == TIDE_SEVERITY_NOTICE ? "notice" : "error";
}

void tide_buffer_add_location(tide_buffer *text, tide_location location)
{
    if (location.file && location.line > 0)
        tide_buffer_format(text, "%s:%d: ", location.file, location.line);
    else if (location.file)
        tide_buffer_format(text, "%s: ", location.file);
}
