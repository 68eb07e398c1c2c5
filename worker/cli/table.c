/* Lays out tables. A column is as wide as its widest cell so far. */
#include "cli/table.h"

#include "base/text.h"
#include "cli/terminal.h"

#include <assert.h>
#include <inttypes.h>

#define PAGE_BYTES (1 << 18)
#define GAP 2

static void end_plain_cell(tide_table *table, size_t start)
{
    size_t *widest = &table->widths[table->cells++ % table->column_count];
    size_t width = tide_utf8_count(tide_text(tide_buffer_text(&table->page) + start));
    *widest = width > *widest ? width : *widest;
    tide_buffer_add(&table->page, "", 1);
}

static void add_headings(tide_table *table)
{
    for (size_t i = 0; i < table->column_count; i++) {
        size_t start = table->page.size;
        for (const char *at = table->columns[i].name; *at; at++)
            tide_buffer_format(&table->page, "%c", *at >= 'a' && *at <= 'z' ? *at - 'a' + 'A' : *at);
        end_plain_cell(table, start);
    }
}

static void add_cell(tide_table *table, tide_bytes text, bool is_number)
{
    assert(table->column_count > 0 && table->column_count <= TIDE_TABLE_MAX_COLUMNS);
    tide_buffer *page = &table->page;
    size_t index = table->cells % table->column_count;
    const tide_column *column = &table->columns[index];
    if (!table->json) {
        if (table->cells == 0)
            add_headings(table);
        size_t start = page->size;
        tide_buffer_add_visible(page, text.data ? text : tide_text("-"),
                                column->width ? column->width : SIZE_MAX);
        end_plain_cell(table, start);
        return;
    }
    tide_buffer_format(page, "%c\"%s\":", index ? ',' : '{', column->name);
    if (text.data && !is_number)
        tide_buffer_add_json(page, text);
    else
        tide_buffer_add_text(page, text.data ? text.data : "null");
    tide_buffer_add_text(page, index + 1 == table->column_count ? "}\n" : "");
    table->cells++;
}

void tide_table_add(tide_table *table, tide_bytes text)
{
    add_cell(table, text, false);
}

void tide_table_add_number(tide_table *table, int64_t number)
{
    char digits[sizeof "-9223372036854775808"];
    snprintf(digits, sizeof digits, "%" PRId64, number);
    add_cell(table, tide_text(number < 0 ? NULL : digits), true);
}

static tide_status print_page(tide_table *table, tide_error *error)
{
    assert(table->cells % table->column_count == 0);
    if (table->json || table->page.failed)
        return tide_print(&table->page, error);
    tide_buffer lines = {0};
    for (size_t at = 0, cells = 0; at < table->page.size; cells++) {
        const char *cell = table->page.data + at;
        size_t index = cells % table->column_count;
        if (index + 1 == table->column_count)
            tide_buffer_format(&lines, "%s\n", cell);
        else
            tide_buffer_format(&lines, "%s%*s", cell,
                               (int)(table->widths[index] + GAP - tide_utf8_count(tide_text(cell))), "");
        at += strlen(cell) + 1;
    }
    tide_buffer_clear(&table->page);
    tide_status status = tide_print(&lines, error);
    tide_buffer_free(&lines);
    return status;
}

tide_status tide_table_advance(tide_table *table, tide_error *error)
{
    return table->page.size < PAGE_BYTES && !table->page.failed ? TIDE_OK : print_page(table, error);
}

tide_status tide_table_finish(tide_table *table, tide_error *error)
{
    tide_status status = print_page(table, error);
    tide_buffer_free(&table->page);
    return status;
}
