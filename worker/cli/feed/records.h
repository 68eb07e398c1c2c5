/* Turns the items of a file into records: each is a payload, or a whole message as `tail` printed it. */
#ifndef TIDE_CLI_FEED_RECORDS_H
#define TIDE_CLI_FEED_RECORDS_H

#include "base/arena.h"
#include "cli/feed/file.h"

#include <tidemill/sys/message.h>

typedef enum tide_feed_format {
    TIDE_FEED_BY_FIRST_LINE = 0,
    TIDE_FEED_GUESSED_PAYLOADS,
    TIDE_FEED_PAYLOADS,
    TIDE_FEED_MESSAGES,
} tide_feed_format;

#define TIDE_FLAG_FEED_FORMAT \
    {"format", "FORMAT", "a file's lines are payloads or messages (default: as the first looks)"}

/* Zero it and set the first two, whose strings outlive it. One thread at a time. */
typedef struct tide_feed_records {
    const char *path;      /* "-" is standard input */
    const char *key_field; /* may be NULL */

    tide_feed_format format;
    tide_feed_file *file;
    tide_arena scratch; /* for the latest record */
    uint64_t keyless;   /* payloads that lacked the key field */
    bool wrong_format;  /* the guessed format was wrong: discard the records not yet sent */
} tide_feed_records;

/* `format` is the value of that flag, or NULL. */
tide_status tide_feed_records_open(tide_feed_records *records, const char *format, tide_error *error);

/* Returns as tide_feed_file_next does. The record has no destination, and lives until the next call. */
tide_status tide_feed_records_next(tide_feed_records *records, tide_record *record, tide_error *error);

/* The file's name for the log and for errors. */
const char *tide_feed_records_name(const tide_feed_records *records);

/* It need not have been opened. */
void tide_feed_records_close(tide_feed_records *records);

#endif
