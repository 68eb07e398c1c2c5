/* Prints rows as aligned columns, or as lines of JSON. It holds a page of them at most. */
#ifndef TIDE_CLI_TABLE_H
#define TIDE_CLI_TABLE_H

#include "base/buffer.h"

#define TIDE_TABLE_MAX_COLUMNS 12

typedef struct tide_column {
    const char *name; /* in JSON; in capitals, the heading */
    size_t width;     /* where the table cuts a cell; 0 for nowhere */
} tide_column;

/* Zero it and set the first three fields. */
typedef struct tide_table {
    const tide_column *columns;
    size_t column_count;
    bool json;

    size_t cells; /* so far, the headings included */
    size_t widths[TIDE_TABLE_MAX_COLUMNS];
    tide_buffer page; /* lines of JSON, or cells that each end in a NUL */
} tide_table;

/* Each adds the next cell. Null bytes and a negative number are shown as unknown. */
void tide_table_add(tide_table *table, tide_bytes text);
void tide_table_add_number(tide_table *table, int64_t number);

/* Prints the page if it is full. Call between rows. */
tide_status tide_table_advance(tide_table *table, tide_error *error);

/* Prints the rest, and frees what the table holds. Without a row it prints nothing. */
tide_status tide_table_finish(tide_table *table, tide_error *error);

#endif
