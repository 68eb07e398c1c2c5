/* The commands `dlq list` and `dlq show`. */
#include "cli/dlq/select.h"
#include "cli/message_line.h"
#include "cli/table.h"

#include <inttypes.h>

enum {
    LABEL_WIDTH = 12,
    LONGEST_COUNT = 10
};

static const tide_column columns[] = {
    {"letter", 0}, {"failed_at", 30}, {"source", 60},     {"partition", 0}, {"id", 0},
    {"key", 32},   {"attempts", 0},   {"error_kind", 64}, {"error", 80},
};

static int64_t count_attempts(const tide_letter *letter)
{
    tide_bytes text = tide_letter_header(letter, "tidemill-attempts");
    const char *digits = text.data;
    int64_t count = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (i == LONGEST_COUNT || digits[i] < '0' || digits[i] > '9')
            return -1;
        count = (count * 10) + (digits[i] - '0');
    }
    return text.size > 0 ? count : -1;
}

static tide_status add_row(const tide_letter *letter, void *data, tide_error *error)
{
    tide_table *table = data;
    const tide_message *original = letter->original;
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_table_add(table,
                   (tide_bytes){letter->name, table->json ? strlen(letter->name) : TIDE_LETTER_SHORT_NAME});
    tide_table_add(table, tide_letter_header(letter, "tidemill-failed-at"));
    tide_table_add(table, tide_text(original->partition->source));
    tide_table_add_number(table, original->partition->number);
    tide_table_add(table, tide_text(tide_message_id(original, id)));
    tide_table_add(table, original->key);
    tide_table_add_number(table, count_attempts(letter));
    tide_table_add(table, tide_letter_header(letter, "tidemill-error-kind"));
    tide_table_add(table, tide_letter_header(letter, "tidemill-error"));
    return tide_table_advance(table, error);
}

tide_status tide_letters_list(tide_letters *letters, tide_error *error)
{
    tide_table table = {.columns = columns,
                        .column_count = TIDE_COUNT_OF(columns),
                        .json = tide_arguments_flag(letters->arguments, "json") != NULL};
    tide_status status =
        tide_letters_sweep(letters, &(tide_letter_pass){.visit = add_row, .data = &table}, error);
    tide_status printed = tide_table_finish(&table, status == TIDE_OK ? error : NULL);
    return status == TIDE_OK ? printed : status;
}

static void add_line(tide_buffer *text, const char *label, tide_bytes value)
{
    tide_buffer_format(text, "%-*s", LABEL_WIDTH, label);
    tide_buffer_add_visible(text, value.data ? value : tide_text("(null)"), SIZE_MAX);
    tide_buffer_add_text(text, "\n");
}

static void add_place(tide_buffer *text, const char *label, const tide_message *message)
{
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_buffer_format(text, "%-*s", LABEL_WIDTH, label);
    tide_buffer_add_visible(text, tide_text(message->partition->source), SIZE_MAX);
    tide_buffer_format(text, " [%" PRId32 "] %s\n", message->partition->number, tide_message_id(message, id));
}

static void describe(tide_buffer *text, const tide_letter *letter)
{
    const tide_message *original = letter->original;
    add_line(text, "letter", tide_text(letter->name));
    add_place(text, "stored at", letter->stored);
    add_place(text, "came from", original);
    add_line(text, "failed at", tide_letter_header(letter, "tidemill-failed-at"));
    add_line(text, "attempts", tide_letter_header(letter, "tidemill-attempts"));
    add_line(text, "error kind", tide_letter_header(letter, "tidemill-error-kind"));
    add_line(text, "error", tide_letter_header(letter, "tidemill-error"));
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

static tide_status print_letter(const tide_letter *letter, void *data, tide_error *error)
{
    const tide_letters *letters = data;
    tide_buffer text = {0};
    if (tide_arguments_flag(letters->arguments, "json")) {
        tide_message_line(&text, letter->stored);
    } else {
        tide_buffer_add_text(&text, letters->chosen > 1 ? "\n" : "");
        describe(&text, letter);
    }
    tide_status status = tide_print(&text, error);
    tide_buffer_free(&text);
    return status;
}

static tide_status print_letters(tide_letters *letters, tide_error *error)
{
    return tide_letters_sweep(letters, &(tide_letter_pass){.visit = print_letter, .data = letters}, error);
}

static int view(tide_app *app, const tide_arguments *arguments,
                tide_status (*print)(tide_letters *letters, tide_error *error))
{
    tide_letters letters;
    tide_error error;
    tide_status status = tide_letters_open(&letters, app, arguments, TIDE_LETTERS_ANY, &error);
    if (status == TIDE_OK)
        status = print(&letters, &error);
    if (status == TIDE_OK) {
        tide_letters_report(&letters, "found", letters.chosen);
        fputs("\n", stderr);
    }
    tide_letters_close(&letters);
    return status == TIDE_OK ? TIDE_EXIT_OK : tide_command_fail(app, status, &error);
}

static int list(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    return view(app, arguments, tide_letters_list);
}

static int show(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    return view(app, arguments, print_letters);
}

const tide_builtin_command tide_dlq_list_command = {
    .command.name = "dlq list",
    .command.summary = "list a consumer's dead letters",
    .command.operands = TIDE_LETTER_OPERANDS,
    .command.flags = TIDE_FLAGS(TIDE_LETTER_FLAGS, TIDE_FLAG_JSON),
    .command.run = list,
};

const tide_builtin_command tide_dlq_show_command = {
    .command.name = "dlq show",
    .command.summary = "print dead letters in full",
    .command.operands = TIDE_LETTER_OPERANDS,
    .command.flags = TIDE_FLAGS(TIDE_LETTER_FLAGS, {"json", NULL, "print each as `tail` would"}),
    .command.run = show,
};
