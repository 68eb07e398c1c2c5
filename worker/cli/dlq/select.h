/* Selects among a consumer's dead letters, for all the `dlq` commands. One thread at a time. */
#ifndef TIDE_CLI_DLQ_SELECT_H
#define TIDE_CLI_DLQ_SELECT_H

#include "base/message.h"
#include "cli/commands.h"
#include "pipeline/identity.h"

/* clang-format off */
#define TIDE_DLQ_ARGUMENTS "CONSUMER [LETTER...]"
#define TIDE_DLQ_FLAGS                                                                          \
    {"error-kind", "KIND", "only this kind of error, and those below it; may repeat"},             \
    {"key", "KEY", "only this key; may repeat"},                                                   \
    {"source", "NAME", "only what came from this topic or stream; may repeat"},                    \
    {"id", "ID", "only the message that had this offset or entry id; may repeat"},                 \
    {"since", "TIME", "only what failed from then on: 2025-03-01, an RFC 3339 time, or 2h (ago)"}, \
    {"until", "TIME", "only what failed before then"},                                             \
    {"limit", "COUNT", "at most this many"},                                                       \
    TIDE_FLAG_TIMEOUT
#define TIDE_DLQ_DRY_RUN_FLAGS                                 \
    {"dry-run", NULL, "list the letters, and change nothing"}, \
    {"json", NULL, "with --dry-run: print a line of JSON for each"}
/* clang-format on */

/* How many characters of an entry's name are shown. */
#define TIDE_DLQ_SHORT_NAME 12

typedef struct tide_dlq_entry {
    const tide_message *stored;
    const tide_message *original;     /* `stored` itself, if that lacks the headers of a dead letter */
    char name[TIDE_FINGERPRINT_SIZE]; /* the original's fingerprint, which a failed replay keeps */
} tide_dlq_entry;

typedef enum tide_dlq_purpose {
    TIDE_DLQ_ANY = 0,
    TIDE_DLQ_REPLAY,    /* refuses a later format */
    TIDE_DLQ_REPUBLISH, /* also refuses an entry without a source */
} tide_dlq_purpose;

/* The position of the last entry that the first pass selected in one partition. */
typedef struct tide_dlq_end {
    const char *source;
    int32_t partition;
    tide_position position;
} tide_dlq_end;

/* The first pass selects the entries. A later pass ignores those that have arrived since. */
typedef struct tide_dlq_selection {
    tide_app *app;
    const tide_arguments *arguments;
    const tide_consumer_config *config;
    tide_dlq_purpose purpose;
    tide_source_options source; /* of the sweep */
    int64_t timeout_ms;
    int64_t since_ms;
    int64_t until_ms;
    uint64_t limit;

    bool first_pass_done;
    uint64_t selected;  /* by the first pass */
    bool incomplete;    /* a dead letter was unusable, or failed again: the command exits 1 */
    uint64_t of_others; /* entries that belong to other consumers */
    bool *named;        /* for each operand: whether an entry has that name */
    TIDE_ARRAY(tide_dlq_end) ends;
    bool out_of_memory;
    tide_arena arena;
    tide_arena scratch; /* for the current entry */
} tide_dlq_selection;

/* Reads the operands and the filters, and calls `action` on the selection. */
tide_status tide_dlq_run(tide_app *app, const tide_arguments *arguments, tide_dlq_purpose purpose,
                         tide_status (*action)(tide_dlq_selection *dlq, tide_error *error),
                         tide_error *error);

/* Whether the message belongs to the selection. `entry` lives until the next call. */
bool tide_dlq_match(tide_dlq_selection *dlq, const tide_message *message, tide_dlq_entry *entry);

/* One pass. Any member may be left zero. */
typedef struct tide_dlq_pass {
    tide_dlq_selection *dlq; /* the sweep sets it */
    tide_progress progress;  /* shown if it has a verb */
    tide_status (*visit)(const tide_dlq_entry *entry, void *data, tide_error *error);
    tide_status (*end_batch)(void *data, tide_error *error);
    void *data;
    bool removes;   /* removes the selected entries of each batch that succeeds */
    uint64_t count; /* the pass sets it to the number of entries in those batches */
} tide_dlq_pass;

/* The first pass fails with TIDE_NOT_FOUND if an operand names no entry. */
tide_status tide_dlq_sweep(tide_dlq_selection *dlq, tide_dlq_pass *pass, tide_error *error);

/* A first pass that prints the table of `dlq list`, and then reports the count after `what`. */
tide_status tide_dlq_list(tide_dlq_selection *dlq, const char *what, tide_error *error);

/* Prints "<what> <count> dead letters of <consumer><ending>" to standard error. */
void tide_dlq_report(const tide_dlq_selection *dlq, const char *what, uint64_t count, const char *ending);

#endif
