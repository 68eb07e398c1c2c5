/* The records of a file, for `run --feed` and `publish`. */
#include "cli/feed/records.h"

#include "cli/feed/line_record.h"

enum {
    KEPT_ARENA_SIZE = 1 << 16
};

tide_status tide_feed_records_open(tide_feed_records *records, const char *format, tide_error *error)
{
    if (format && strcmp(format, "payloads") == 0)
        records->format = TIDE_FEED_PAYLOADS;
    else if (format && strcmp(format, "messages") == 0)
        records->format = TIDE_FEED_MESSAGES;
    else if (format)
        return tide_error_set(error, TIDE_INVALID, "usage", "--format is either payloads or messages");
    return tide_feed_file_open(records->path, records->key_field, &records->file, error);
}

const char *tide_feed_records_name(const tide_feed_records *records)
{
    return strcmp(records->path, "-") == 0 ? "standard input" : records->path;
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

tide_status tide_feed_records_next(tide_feed_records *records, tide_record *record, tide_error *error)
{
    tide_feed_item item;
    tide_status status = tide_feed_file_next(records->file, &item, error);
    if (status != TIDE_OK)
        return status;
    tide_arena_reset(&records->scratch, KEPT_ARENA_SIZE);
    status = read_record(records, &item, record, error);
    if (status == TIDE_OK)
        return TIDE_OK;
    return tide_error_set(error, status, error->kind, "%s:%zu: %s", tide_feed_records_name(records),
                          item.line, error->message);
}

void tide_feed_records_close(tide_feed_records *records)
{
    tide_feed_file_close(records->file);
    tide_arena_free(&records->scratch);
}
