/* The logger. It lays out each line as JSON or as text, and passes one at a time to the writer. */
#include "base/buffer.h"
#include "base/clock.h"
#include "base/log_limiter.h"
#include "base/log_secrets.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    MAX_VALUE_SIZE = 8192
};

struct tide_logger {
    tide_logger_options options;
    bool is_json;
    tide_log_secrets secrets;

    pthread_mutex_t lock;
    tide_buffer message;
    tide_buffer value;
    tide_buffer line;
    tide_log_limiter limiter;
};

tide_logger *tide_logger_create(const tide_logger_options *options)
{
    tide_logger *logger = calloc(1, sizeof *logger);
    if (!logger || tide_options_copy(&logger->options, sizeof logger->options, options, NULL) != TIDE_OK ||
        pthread_mutex_init(&logger->lock, NULL) != 0) {
        free(logger);
        return NULL;
    }
    logger->secrets.lock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    if (!logger->options.level)
        logger->options.level = TIDE_LOG_INFO;
    logger->is_json = logger->options.format != TIDE_LOG_TEXT;
    return logger;
}

bool tide_logger_enabled(const tide_logger *logger, tide_log_level level)
{
    return logger && logger->options.write && level >= logger->options.level && level <= TIDE_LOG_ERROR;
}

bool tide_logger_hide_for(tide_logger *logger, const void *owner, const char *secret)
{
    return !logger || !secret || !*secret || tide_log_secrets_add(&logger->secrets, owner, secret);
}

tide_status tide_logger_hide(tide_logger *logger, const char *secret)
{
    return tide_logger_hide_for(logger, NULL, secret) ? TIDE_OK : TIDE_NO_MEMORY;
}

void tide_logger_redact(tide_logger *logger, char *text)
{
    if (logger && text)
        text[tide_log_secrets_mask(&logger->secrets, text, strlen(text))] = '\0';
}

/* Masks before it truncates, because otherwise the start of a secret could remain. */
static tide_bytes mask_and_truncate(tide_logger *logger, tide_buffer *text)
{
    if (text->failed)
        return tide_text("(out of memory)");
    size_t size = tide_log_secrets_mask(&logger->secrets, text->data, text->size);
    if (size > MAX_VALUE_SIZE) {
        size = MAX_VALUE_SIZE;
        memset(text->data + size - 3, '.', 3);
    }
    return (tide_bytes){tide_buffer_text(text), size};
}

/* Whatever the bytes are, the line stays one line of UTF-8 that no terminal takes for a command. */
static void add_escaped(tide_buffer *line, tide_bytes text, bool quoted)
{
    tide_buffer_add(line, "\"", quoted);
    tide_buffer_add_escaped(line, text, quoted ? "\"\\\n" : "\n");
    tide_buffer_add(line, "\"", quoted);
}

static void begin_line(tide_logger *logger, tide_log_level level, tide_bytes message)
{
    static const char *const names[][2] = {
        {"debug", "DEBUG"}, {"info", "INFO "}, {"warn", "WARN "}, {"error", "ERROR"}};
    assert(level >= TIDE_LOG_DEBUG && level <= TIDE_LOG_ERROR);
    const char *name = names[level - TIDE_LOG_DEBUG][!logger->is_json];
    const char *time = tide_wall_format(tide_wall_ms(), (char[TIDE_WALL_TEXT_SIZE]){0});
    tide_buffer_clear(&logger->line);
    if (logger->is_json)
        tide_buffer_format(&logger->line, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":", time, name);
    else /* without the T and the Z */
        tide_buffer_format(&logger->line, "%.10s %.12s %s ", time, time + 11, name);
    add_escaped(&logger->line, message, logger->is_json);
}

static bool is_one_word(tide_bytes text)
{
    const unsigned char *bytes = text.data;
    for (size_t i = 0; i < text.size; i++)
        if (bytes[i] <= ' ' || bytes[i] >= 0x7F || strchr("\"\\=", bytes[i]))
            return false;
    return text.size > 0;
}

static void add_field(tide_logger *logger, const char *name, tide_bytes value)
{
    if (!name || !value.data)
        return;
    tide_buffer_clear(&logger->value);
    tide_buffer_add(&logger->value, value.data, value.size);
    value = mask_and_truncate(logger, &logger->value);
    tide_buffer_add_text(&logger->line, logger->is_json ? "," : " ");
    add_escaped(&logger->line, tide_text(name), logger->is_json);
    tide_buffer_add_text(&logger->line, logger->is_json ? ":" : "=");
    add_escaped(&logger->line, value, logger->is_json || !is_one_word(value));
}

static void send_line(tide_logger *logger)
{
    tide_buffer_add_text(&logger->line, logger->is_json ? "}\n" : "\n");
    if (!logger->line.failed)
        logger->options.write(logger->line.data, logger->line.size, logger->options.data);
}

static void report_suppressed(const tide_log_window *window, void *data)
{
    tide_logger *logger = data;
    tide_buffer_clear(&logger->value);
    tide_buffer_format(&logger->value, "%" PRIu64 " more like this: %s", window->suppressed, window->example);
    begin_line(logger, window->level, mask_and_truncate(logger, &logger->value));
    add_field(logger, "consumer", tide_text(window->consumer[0] ? window->consumer : NULL));
    tide_buffer_format(&logger->line, "%s%" PRIu64,
                       logger->is_json ? ",\"folded\":" : " folded=", window->suppressed);
    send_line(logger);
}

static tide_bytes find_consumer(const tide_log_field *fields, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (fields[i].name && strcmp(fields[i].name, "consumer") == 0)
            return fields[i].value;
    return (tide_bytes){0};
}

void tide_logger_write(tide_logger *logger, tide_log_level level, const tide_log_field *fields,
                       size_t field_count, const char *format, va_list arguments)
{
    if (!tide_logger_enabled(logger, level))
        return;
    pthread_mutex_lock(&logger->lock);
    tide_buffer_clear(&logger->message);
    tide_buffer_vformat(&logger->message, format, arguments);
    tide_bytes message = mask_and_truncate(logger, &logger->message);

    int64_t now_ms = tide_monotonic_ms();
    tide_log_limiter_expire(&logger->limiter, now_ms, report_suppressed, logger);
    if (level < TIDE_LOG_WARN || tide_log_limiter_admit(&logger->limiter, now_ms, level,
                                                        find_consumer(fields, field_count), message)) {
        begin_line(logger, level, message);
        for (size_t i = 0; i < field_count; i++)
            add_field(logger, fields[i].name, fields[i].value);
        send_line(logger);
    }
    pthread_mutex_unlock(&logger->lock);
}

void tide_logger_log(tide_logger *logger, tide_log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tide_logger_write(logger, level, NULL, 0, format, arguments);
    va_end(arguments);
}

void tide_logger_flush(tide_logger *logger)
{
    if (!logger || pthread_mutex_trylock(&logger->lock) != 0)
        return; /* a thread that is writing a line also flushes */
    tide_log_limiter_expire(&logger->limiter, tide_monotonic_ms(), report_suppressed, logger);
    pthread_mutex_unlock(&logger->lock);
}

void tide_logger_destroy(tide_logger *logger)
{
    if (!logger)
        return;
    tide_log_limiter_expire(&logger->limiter, INT64_MAX, report_suppressed, logger);
    tide_log_secrets_free(&logger->secrets);
    tide_buffer_free(&logger->message);
    tide_buffer_free(&logger->value);
    tide_buffer_free(&logger->line);
    pthread_mutex_destroy(&logger->lock);
    free(logger);
}
