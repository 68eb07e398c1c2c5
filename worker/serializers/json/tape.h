/* simdjson for C. It checks a document and lays it out as a tape, which its doc/tape.md describes. */
#ifndef TIDE_SERIALIZERS_JSON_TAPE_H
#define TIDE_SERIALIZERS_JSON_TAPE_H

#include <tidemill/core.h>

TIDE_BEGIN_DECLS

/* For one thread at a time. It needs no memory for a document no larger than an earlier one. */
typedef struct tide_json_parser tide_json_parser;

/* Valid until the parser's next use. */
typedef struct tide_json_tape {
    const uint64_t *words;
    const uint32_t *tokens; /* where each value and each mark of punctuation starts in the text */
    size_t token_count;
} tide_json_tape;

typedef enum tide_json_result {
    TIDE_JSON_VALID,
    TIDE_JSON_NO_MEMORY,
    TIDE_JSON_TOO_DEEP,
    TIDE_JSON_BAD_NUMBER, /* or one that is too large; the tape has its tokens */
    TIDE_JSON_BAD_STRING,
    TIDE_JSON_BAD_UTF8,
    TIDE_JSON_BAD_STRUCTURE,
} tide_json_result;

/* A serializer's `open` and `close`, whose state is a parser. NULL when memory runs out. */
void *tide_json_open(void *unused);
void tide_json_close(void *parser);

/* Returns the parser's own copy of the text, which the caller may edit; NULL when memory runs out. */
char *tide_json_parser_load(tide_json_parser *parser, tide_bytes text);

enum {
    TIDE_JSON_OVERSHOOT = 128,          /* simdjson copies whole vectors, and so writes past a string's end */
    TIDE_JSON_COUNT_UNKNOWN = 0xFFFFFF, /* the tape counts a container's children up to here */
};

/* The first step, which sets the tape's tokens. It may leave any error for the second step to find. */
tide_json_result tide_json_parser_scan(tide_json_parser *parser, tide_json_tape *tape);

/* Every other token is a key or a value. */
static inline size_t tide_json_node_count(const tide_json_tape *tape)
{
    return tape->token_count / 2 + 1;
}

/* A string has a size of four bytes and a NUL in place of its two quotes. */
static inline size_t tide_json_strings_size(const tide_json_tape *tape, size_t text_size)
{
    return text_size + 3 * tide_json_node_count(tape) + TIDE_JSON_OVERSHOOT;
}

/* The second step, which sets its words. It writes the strings to the caller's memory, which saves a copy. */
tide_json_result tide_json_parser_build(tide_json_parser *parser, char *strings, tide_json_tape *tape);

TIDE_END_DECLS

#endif
