/* The commands `dlq list` and `dlq show`. */
#include "cli/dlq/select.h"
#include "cli/message_line.h"
#include "cli/table.h"

#include <inttypes.h>

#define LABEL_WIDTH 12
#define MAX_DIGITS 10

static const tide_column columns[] = {
    {"letter", 0}, {"failed_at", 30}, {"source", 60},     {"partition", 0}, {"id", 0},
    {"key", 32},   {"attempts", 0},   {"error_kind", 64}, {"error", 80},
};

static int64_t count_attempts(const tide_dlq_entry *entry)
{
    tide_bytes text = tide_header_of(entry->stored, "tidemill-attempts");
    const char *digits = text.data;
    int64_t count = text.size > 0 && text.size <= MAX_DIGITS ? 0 : -1;
    for (size_t i = 0; i < text.size && count >= 0; i++)
        count = tide_is_digit(digits[i]) ? (count * 10) + (digits[i] - '0') : -1;
    return count;
}

static tide_status add_row(const tide_dlq_entry *entry, void *data, tide_error *error)
{
    tide_table *table = data;
    const tide_message *original = entry->original;
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_table_add(table, (tide_bytes){entry->name, table->json ? strlen(entry->name) : TIDE_DLQ_SHORT_NAME});
    tide_table_add(table, tide_header_of(entry->stored, "tidemill-failed-at"));
    tide_table_add(table, tide_text(original->partition->source));
    tide_table_add_number(table, original->partition->number);
    tide_table_add(table, tide_text(tide_message_id(original, id)));
    tide_table_add(table, original->key);
    tide_table_add_number(table, count_attempts(entry));
    tide_table_add(table, tide_header_of(entry->stored, "tidemill-error-kind"));
    tide_table_add(table, tide_header_of(entry->stored, "tidemill-error"));
    return tide_table_advance(table, error);
}

tide_status tide_dlq_list(tide_dlq_selection *dlq, const char *what, tide_error *error)
{
    tide_table table = {.columns = columns,
                        .column_count = TIDE_COUNT_OF(columns),
                        .json = tide_arguments_flag(dlq->arguments, "json") != NULL};
    tide_status status = tide_dlq_sweep(dlq, &(tide_dlq_pass){.visit = add_row, .data = &table}, error);
    tide_status printed = tide_table_finish(&table, status == TIDE_OK ? error : NULL);
    if (status == TIDE_OK && printed == TIDE_OK)
        tide_dlq_report(dlq, what, dlq->selected, "\n");
    return status == TIDE_OK ? printed : status;
}

static void add_line(tide_buffer *text, const char *label, tide_bytes value)
{
    tide_buffer_format(text, "%-*s", LABEL_WIDTH, label);
    tide_buffer_add_visible(text, value.data ? value : tide_text("(null)"), SIZE_MAX);
    tide_buffer_add_text(text, "\n");
}

static void add_position(tide_buffer *text, const char *label, const tide_message *message)
{
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_buffer_format(text, "%-*s", LABEL_WIDTH, label);
    tide_buffer_add_visible(text, tide_text(message->partition->source), SIZE_MAX);
    tide_buffer_format(text, " [%" PRId32 "] %s\n", message->partition->number, tide_message_id(message, id));
}

static void describe(tide_buffer *text, const tide_dlq_entry *entry)
{
    const tide_message *original = entry->original;
    add_line(text, "letter", tide_text(entry->name));
    add_position(text, "stored at", entry->stored);
    add_position(text, "came from", original);
    add_line(text, "failed at", tide_header_of(entry->stored, "tidemill-failed-at"));
    add_line(text, "attempts", tide_header_of(entry->stored, "tidemill-attempts"));
    add_line(text, "error kind", tide_header_of(entry->stored, "tidemill-error-kind"));
    add_line(text, "error", tide_header_of(entry->stored, "tidemill-error"));
    add_line(text, "key", original->key);
    bool flat = original->flags & TIDE_MESSAGE_FLAT;
    for (uint32_t i = 0; i < original->header_count; i++) {
        tide_buffer_format(text, "%-*s", LABEL_WIDTH, flat ? "field" : "header");
        tide_buffer_add_visible(text, original->headers[i].name, SIZE_MAX);
        tide_buffer_add_text(text, original->headers[i].value.data ? ": " : " (null)");
        tide_buffer_add_visible(text, original->headers[i].value, SIZE_MAX);
        tide_buffer_add_text(text, "\n");
    }
    if (!flat)
        add_line(text, "payload", original->payload);
}

static tide_status print_entry(const tide_dlq_entry *entry, void *data, tide_error *error)
{
    const tide_dlq_selection *dlq = data;
    tide_buffer text = {0};
    if (tide_arguments_flag(dlq->arguments, "json")) {
        tide_message_line(&text, entry->stored);
    } else {
        tide_buffer_add_text(&text, dlq->selected > 1 ? "\n" : "");
        describe(&text, entry);
    }
    tide_status status = tide_print(&text, error);
    tide_buffer_free(&text);
    return status;
}

static tide_status list_selection(tide_dlq_selection *dlq, tide_error *error)
{
    return tide_dlq_list(dlq, "found", error);
}

static tide_status show_selection(tide_dlq_selection *dlq, tide_error *error)
{
    tide_status status = tide_dlq_sweep(dlq, &(tide_dlq_pass){.visit = print_entry, .data = dlq}, error);
    if (status == TIDE_OK)
        tide_dlq_report(dlq, "found", dlq->selected, "\n");
    return status;
}

static tide_status list(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    return tide_dlq_run(app, arguments, TIDE_DLQ_ANY, list_selection, error);
}

static tide_status show(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    return tide_dlq_run(app, arguments, TIDE_DLQ_ANY, show_selection, error);
}

const tide_builtin_command tide_dlq_list_command = {
    .command.name = "dlq list",
    .command.summary = "list a consumer's dead letters",
    .command.operands = TIDE_DLQ_ARGUMENTS,
    .command.flags = TIDE_FLAGS(TIDE_DLQ_FLAGS, TIDE_FLAG_JSON),
    .run = list,
};

const tide_builtin_command tide_dlq_show_command = {
    .command.name = "dlq show",
    .command.summary = "print dead letters in full",
    .command.operands = TIDE_DLQ_ARGUMENTS,
    .command.flags = TIDE_FLAGS(TIDE_DLQ_FLAGS, {"json", NULL, "print each as `tail` would"}),
    .run = show,
};
