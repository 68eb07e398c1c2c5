/* Turns the items of a file into batches of records: each is a payload, or a message as `tail` printed it. */
#ifndef TIDE_CLI_FEED_RECORDS_H
#define TIDE_CLI_FEED_RECORDS_H

#include "base/array.h"
#include "cli/feed/file.h"
#include "pipeline/outgoing.h"

typedef enum tide_feed_format {
    TIDE_FEED_BY_FIRST_LINE = 0,
    TIDE_FEED_GUESSED_PAYLOADS,
    TIDE_FEED_PAYLOADS,
    TIDE_FEED_MESSAGES,
} tide_feed_format;

#define TIDE_FLAG_FEED_FORMAT \
    {"format", "FORMAT", "a file's lines are payloads or messages (default: as the first looks)"}

/* Zero it and set the first group of fields, whose strings outlive it. One thread at a time. */
typedef struct tide_feed_records {
    const char *path;      /* "-" is standard input */
    const char *key_field; /* may be NULL */
    const char *destination;
    size_t connection_index;
    tide_bytes key; /* if set, this and the headers override a record's own */
    TIDE_ARRAY(tide_header) headers;

    const char *name; /* of the file, for the log and for errors */
    tide_feed_format format;
    tide_feed_file *file;
    tide_arena scratch; /* for the latest record */
    tide_outgoing batch;
    size_t batched;
    uint64_t keyless;  /* payloads that lacked the key field */
    bool wrong_format; /* the guessed format was wrong: discard the records not yet sent */
} tide_feed_records;

/* `format` is the value of that flag, or NULL. Close also takes records that were never opened. */
tide_status tide_feed_records_open(tide_feed_records *records, const char *format, tide_error *error);
void tide_feed_records_close(tide_feed_records *records);

/* Fills the batch, which must be empty, with up to `limit` records. Returns as tide_feed_file_next does.
 * Whatever the status, the batch keeps what was read. */
tide_status tide_feed_records_read(tide_feed_records *records, size_t limit, tide_error *error);

/* Adds one record to the batch. It needs no file. */
tide_status tide_feed_records_add(tide_feed_records *records, tide_record record, tide_error *error);

/* Whether the line looks like one from `tail` (cli/message_line.h), even if it was edited or cut short. */
bool tide_line_is_message(tide_bytes line, tide_arena *arena);

/* Sets all but the destination; the bytes live in the arena. Only a payload is required, and one that is not
 * a string stands for its JSON text. */
tide_status tide_line_to_record(tide_bytes line, tide_arena *arena, tide_record *record, tide_error *error);

#endif
