/* Laying out a line of the log. */
#include "base/log_line.h"

#include "base/clock.h"

#include <assert.h>
#include <inttypes.h>

static void add_escaped(tide_buffer *line, tide_bytes text, bool quoted)
{
    tide_buffer_add(line, "\"", quoted);
    tide_buffer_add_escaped(line, text, quoted ? "\"\\\n" : "\n");
    tide_buffer_add(line, "\"", quoted);
}

static bool is_one_word(tide_bytes text)
{
    const unsigned char *bytes = text.data;
    for (size_t i = 0; i < text.size; i++)
        if (bytes[i] <= ' ' || bytes[i] >= 0x7F || strchr("\"\\=", bytes[i]))
            return false;
    return text.size > 0;
}

void tide_log_line_begin(tide_buffer *line, tide_log_format format, int64_t wall_ms, tide_log_level level,
                         tide_bytes message)
{
    static const char *const names[][2] = {
        {"debug", "DEBUG"}, {"info", "INFO "}, {"warn", "WARN "}, {"error", "ERROR"}};
    assert(level >= TIDE_LOG_DEBUG && level <= TIDE_LOG_ERROR);
    bool json = format == TIDE_LOG_JSON;
    const char *name = names[level - TIDE_LOG_DEBUG][!json];
    const char *time = tide_wall_format(wall_ms, (char[TIDE_WALL_TEXT_SIZE]){0});
    tide_buffer_clear(line);
    if (json)
        tide_buffer_format(line, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":", time, name);
    else /* without the T and the Z */
        tide_buffer_format(line, "%.10s %.12s %s ", time, time + 11, name);
    add_escaped(line, message, json);
}

static void add_name(tide_buffer *line, bool json, const char *name)
{
    tide_buffer_add_text(line, json ? "," : " ");
    add_escaped(line, tide_text(name), json);
    tide_buffer_add_text(line, json ? ":" : "=");
}

void tide_log_line_add(tide_buffer *line, tide_log_format format, const char *name, tide_bytes value)
{
    add_name(line, format == TIDE_LOG_JSON, name);
    add_escaped(line, value, format == TIDE_LOG_JSON || !is_one_word(value));
}

void tide_log_line_add_count(tide_buffer *line, tide_log_format format, const char *name, uint64_t count)
{
    add_name(line, format == TIDE_LOG_JSON, name);
    tide_buffer_format(line, "%" PRIu64, count);
}

void tide_log_line_end(tide_buffer *line, tide_log_format format)
{
    tide_buffer_add_text(line, format == TIDE_LOG_JSON ? "}\n" : "\n");
}
