/* The records of a file, for `run --feed` and `publish`. */
#include "cli/feed/records.h"

#include "base/text.h"

#include <stdlib.h>

#define BATCH_BYTES (4 << 20)
#define KEPT_ARENA_SIZE (1 << 16)

tide_status tide_feed_records_open(tide_feed_records *records, const char *format, tide_error *error)
{
    if (format && strcmp(format, "payloads") == 0)
        records->format = TIDE_FEED_PAYLOADS;
    else if (format && strcmp(format, "messages") == 0)
        records->format = TIDE_FEED_MESSAGES;
    else if (format)
        return tide_error_set(error, TIDE_INVALID, "usage", "--format is either payloads or messages");
    records->name = strcmp(records->path, "-") == 0 ? "standard input" : records->path;
    return tide_feed_file_open(records->path, records->key_field, &records->file, error);
}

/* Refuses `tail` output that follows a title or a comment, since it would all be sent as payloads. */
static tide_status guess_format(tide_feed_records *records, tide_bytes line, tide_error *error)
{
    bool is_message = tide_line_is_message(line, &records->scratch);
    if (records->format == TIDE_FEED_BY_FIRST_LINE)
        records->format = is_message ? TIDE_FEED_MESSAGES : TIDE_FEED_GUESSED_PAYLOADS;
    if (!is_message || records->format == TIDE_FEED_MESSAGES)
        return TIDE_OK;
    records->wrong_format = true;
    records->keyless = 0;
    return tide_error_set(error, TIDE_INVALID, "line.invalid",
                          "this looks like a line of `tail`, but those above it do not; remove them, or use "
                          "--format payloads");
}

static tide_status read_record(tide_feed_records *records, const tide_feed_item *item, tide_record *record,
                               tide_error *error)
{
    bool guessing =
        records->format == TIDE_FEED_BY_FIRST_LINE || records->format == TIDE_FEED_GUESSED_PAYLOADS;
    if (guessing && guess_format(records, item->payload, error) != TIDE_OK)
        return TIDE_INVALID;
    if (records->format == TIDE_FEED_MESSAGES && records->key_field)
        return tide_error_set(error, TIDE_INVALID, "usage",
                              "this is a whole message, with a key of its own; drop --key-field");
    if (records->format == TIDE_FEED_MESSAGES)
        return tide_line_to_record(item->payload, &records->scratch, record, error);
    records->keyless += records->key_field && !item->key.data;
    *record = (tide_record){.key = item->key, .payload = item->payload};
    return TIDE_OK;
}

static bool is_overridden(const tide_feed_records *records, const tide_header *header)
{
    for (size_t i = 0; i < records->headers.count; i++)
        if (tide_text_equal_fold(records->headers.items[i].name, header->name))
            return true;
    return false;
}

tide_status tide_feed_records_add(tide_feed_records *records, tide_record record, tide_error *error)
{
    if (records->headers.count > 0) {
        tide_header *headers = tide_arena_alloc(
            &records->scratch, (record.header_count + records->headers.count) * sizeof *headers);
        if (!headers)
            return tide_error_no_memory(error);
        uint32_t count = 0;
        for (uint32_t i = 0; i < record.header_count; i++)
            if (!is_overridden(records, &record.headers[i]))
                headers[count++] = record.headers[i];
        memcpy(headers + count, records->headers.items, records->headers.count * sizeof *headers);
        record.headers = headers;
        record.header_count = count + (uint32_t)records->headers.count;
    }
    record.destination = records->destination;
    record.key = records->key.data ? records->key : record.key;
    if (!tide_outgoing_copy(&records->batch, &record, records->connection_index))
        return tide_error_no_memory(error);
    records->batched++;
    return TIDE_OK;
}

tide_status tide_feed_records_read(tide_feed_records *records, size_t limit, tide_error *error)
{
    tide_status status = TIDE_OK;
    records->batched = 0;
    while (status == TIDE_OK && records->batched < limit && records->batch.size < BATCH_BYTES) {
        tide_feed_item item;
        if ((status = tide_feed_file_next(records->file, &item, error)) != TIDE_OK)
            break;
        tide_arena_reset(&records->scratch, KEPT_ARENA_SIZE);
        tide_record record;
        if ((status = read_record(records, &item, &record, error)) != TIDE_OK)
            return tide_error_set(error, status, error->kind, "%s:%zu: %s", records->name, item.line,
                                  error->message);
        status = tide_feed_records_add(records, record, error);
    }
    return status;
}

void tide_feed_records_close(tide_feed_records *records)
{
    tide_feed_file_close(records->file);
    tide_arena_free(&records->scratch);
    tide_outgoing_free(&records->batch);
    free(records->headers.items);
}
