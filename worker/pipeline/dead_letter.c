/* Writes dead letters and reads them back. docs/dead-letters.md describes the format. */
#include "pipeline/dead_letter.h"

#include "base/clock.h"
#include "base/text.h"
#include "serializers/tree.h"

#include <stdlib.h>
#include <tidemill/log.h>

enum {
    SOURCE,
    PARTITION,
    ID,
    TIME,
    GROUP,
    CONSUMER,
    ATTEMPTS,
    ERROR_KIND,
    ERROR_TEXT,
    FAILED_AT,
    HEADER_COUNT
};

const char *const tide_dead_letter_headers[HEADER_COUNT + 1] = {
    [SOURCE] = "tidemill-source",
    [PARTITION] = "tidemill-partition",
    [ID] = "tidemill-id",
    [TIME] = "tidemill-time-ms",
    [GROUP] = "tidemill-group",
    [CONSUMER] = "tidemill-consumer",
    [ATTEMPTS] = "tidemill-attempts",
    [ERROR_KIND] = "tidemill-error-kind",
    [ERROR_TEXT] = "tidemill-error",
    [FAILED_AT] = "tidemill-failed-at",
};

const char *tide_dead_letter_destination(const tide_pipeline *pipeline, const char *source, tide_arena *arena)
{
    return pipeline->dead_letter ? pipeline->dead_letter
                                 : tide_arena_format(arena, "%s.%s.dlq", source, pipeline->group);
}

static bool is_dead_letter_header(const tide_header *header)
{
    for (size_t i = 0; i < HEADER_COUNT; i++)
        if (tide_text_equal_fold(header->name, tide_text(tide_dead_letter_headers[i])))
            return true;
    return false;
}

static const char *format_number(int64_t number, char text[TIDE_NUMBER_SIZE])
{
    *tide_number_format(&(tide_value){.kind = TIDE_VALUE_INT, .integer = number}, text) = '\0';
    return text;
}

static bool stage(const tide_pipeline *pipeline, const tide_message *message, const char *destination,
                  uint32_t attempts, tide_error error, tide_outgoing *outgoing)
{
    tide_header *headers =
        tide_arena_take(&outgoing->arena, (message->header_count + HEADER_COUNT) * sizeof *headers);
    if (!headers)
        return false;
    tide_logger_redact(pipeline->logger, error.kind);
    tide_logger_redact(pipeline->logger, error.message);
    const char *const values[HEADER_COUNT] = {
        [SOURCE] = message->partition->source,
        [PARTITION] = format_number(message->partition->number, (char[TIDE_NUMBER_SIZE]){0}),
        [ID] = tide_message_id(message, (char[TIDE_MESSAGE_ID_SIZE]){0}),
        [TIME] = format_number(message->time_ms, (char[TIDE_NUMBER_SIZE]){0}),
        [GROUP] = pipeline->group,
        [CONSUMER] = pipeline->consumer.name,
        [ATTEMPTS] = format_number(attempts, (char[TIDE_NUMBER_SIZE]){0}),
        [ERROR_KIND] = error.kind,
        [ERROR_TEXT] = error.message,
        [FAILED_AT] = tide_wall_format(tide_wall_ms(), (char[TIDE_WALL_TEXT_SIZE]){0}),
    };
    for (size_t i = 0; i < message->header_count; i++)
        headers[i] = message->headers[i];
    for (size_t i = 0; i < HEADER_COUNT; i++)
        headers[message->header_count + i] = TIDE_HEADER(tide_dead_letter_headers[i], values[i]);

    /* The record gets the current time. With the message's own, retention could delete it at once. */
    tide_record record = {.destination = destination,
                          .key = message->key,
                          .payload = message->payload,
                          .headers = headers,
                          .header_count = message->header_count + HEADER_COUNT,
                          .flags = message->flags & TIDE_MESSAGE_FLAT};
    return tide_outgoing_copy(outgoing, &record, pipeline->connector) != NULL;
}

bool tide_dead_letter_stage(const tide_pipeline *pipeline, const tide_message *message, uint32_t attempts,
                            const tide_error *error, tide_outgoing *outgoing)
{
    tide_error cause; /* `error` may be a refusal that `outgoing` holds */
    tide_error_set(&cause, TIDE_FAILED, error->kind, "%s", error->message);
    tide_outgoing_clear(outgoing);

    const char *destination = message->partition->source;
    if (pipeline->replaying)
        message = tide_dead_letter_unwrap(message, &outgoing->arena);
    else
        destination = tide_dead_letter_destination(pipeline, destination, &outgoing->arena);
    return message && destination && stage(pipeline, message, destination, attempts, cause, outgoing);
}

const tide_message *tide_dead_letter_unwrap(const tide_message *dead_letter, tide_arena *arena)
{
    const char *values[TIME + 1];
    for (size_t i = 0; i <= TIME; i++) {
        const tide_header *header =
            tide_headers_find(dead_letter->headers, dead_letter->header_count, tide_dead_letter_headers[i]);
        if (!header && i != TIME)
            return dead_letter;
        values[i] = header ? tide_arena_copy(arena, header->value) : "0";
        if (!values[i])
            return NULL;
    }
    tide_message *message = tide_arena_take(arena, sizeof *message);
    tide_partition *partition = tide_arena_take(arena, sizeof *partition);
    tide_header *headers = tide_arena_take(arena, dead_letter->header_count * sizeof *headers);
    if (!message || !partition || !headers)
        return NULL;

    *partition =
        (tide_partition){.source = values[SOURCE], .number = (int32_t)strtol(values[PARTITION], NULL, 10)};
    *message = (tide_message){.partition = partition,
                              .key = dead_letter->key,
                              .payload = dead_letter->payload,
                              .headers = headers,
                              .flags = dead_letter->flags & TIDE_MESSAGE_FLAT,
                              .time_ms = strtoll(values[TIME], NULL, 10)};
    char *rest = NULL;
    message->position.major = strtoull(values[ID], &rest, 10);
    if (*rest == '-') {
        message->position.minor = strtoull(rest + 1, NULL, 10);
        message->flags |= TIDE_MESSAGE_TWO_PART_ID;
    }
    for (size_t i = 0; i < dead_letter->header_count; i++)
        if (!is_dead_letter_header(&dead_letter->headers[i]))
            headers[message->header_count++] = dead_letter->headers[i];
    return message;
}
