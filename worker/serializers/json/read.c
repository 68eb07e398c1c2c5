/* Reads JSON: turns simdjson's tape into a tree, and keeps the numbers that simdjson would change. */
#include "base/arena.h"
#include "base/floats.h"
#include "serializers/formats.h"
#include "serializers/json/tape.h"
#include "serializers/tree.h"
#include "serializers/value_error.h"

#include <math.h>

typedef struct reader {
    const tide_serializer_call *call;
    tide_bytes text;
    tide_json_tape tape;
    tide_value *next_node; /* nodes not yet given to a container */
    char *strings;         /* in the arena; each has its size before it, and a NUL after */
    tide_status status;
} reader;

/* A position on the tape and among the tokens, passed in registers. After a failure `word` is NULL. */
typedef struct cursor {
    const uint64_t *word;
    const uint32_t *token;
} cursor;

static char tag_of(uint64_t word)
{
    return (char)(word >> 56);
}

static size_t operand_of(uint64_t word)
{
    return word & ((UINT64_C(1) << 56) - 1);
}

static tide_bytes literal_at(tide_bytes text, uint32_t offset)
{
    const char *start = (const char *)text.data + offset;
    return (tide_bytes){start, tide_number_length((tide_bytes){start, text.size - offset})};
}

/* A rounded double may look like an integer, or lose the nanoseconds of a time since the epoch. */
static bool may_lose_precision(double real, const uint32_t *token)
{
    const uint32_t digits_always_kept = 15;
    if (fabs(real) >= 0x1p53)
        return fabs(real) <= 0x1p64;
    return real == (double)(int64_t)real ||
           (fabs(real) >= 1e6 && token[1] - token[0] > digits_always_kept + 1);
}

static bool keep_literal(reader *self, uint32_t offset, tide_value *value)
{
    tide_bytes literal = literal_at(self->text, offset);
    if (tide_number_round_trips(literal, value->real))
        return true;
    *value = (tide_value){.kind = TIDE_VALUE_DECIMAL,
                          .size = (uint32_t)literal.size,
                          .text = tide_arena_copy(self->call->arena, literal)};
    if (!value->text)
        self->status = tide_error_no_memory(self->call->error);
    return value->text != NULL;
}

static size_t count_nodes(const reader *self, const uint64_t *opening)
{
    size_t count = *opening >> 32 & TIDE_JSON_COUNT_UNKNOWN;
    if (count < TIDE_JSON_COUNT_UNKNOWN)
        return tag_of(*opening) == '{' ? 2 * count : count;
    count = 0;
    for (const uint64_t *word = opening + 1; tag_of(*word) != ']' && tag_of(*word) != '}'; count++) {
        char tag = tag_of(*word);
        if (tag == '[' || tag == '{')
            word = self->tape.words + (uint32_t)*word;
        else
            word += tag == 'l' || tag == 'u' || tag == 'd' ? 2 : 1;
    }
    return count;
}

static inline void read_string(const reader *self, uint64_t word, tide_value *value)
{
    const char *start = self->strings + operand_of(word);
    uint32_t size;
    memcpy(&size, start, sizeof size);
    *value = (tide_value){.kind = TIDE_VALUE_STRING, .size = size, .text = start + sizeof size};
}

static cursor read_other(reader *self, cursor at, tide_value *value, size_t depth_left);

/* Each of these reads what starts at `at`, and ends on its last word and its last token. */
static inline cursor read_value(reader *self, cursor at, tide_value *value, size_t depth_left)
{
    if (tag_of(*at.word) == '"')
        read_string(self, *at.word, value);
    else if (tag_of(*at.word) == 'l')
        *value = (tide_value){.kind = TIDE_VALUE_INT, .unsigned_integer = *++at.word};
    else
        return read_other(self, at, value, depth_left);
    return at;
}

/* One token follows each key and each value: a colon, a comma or the closing bracket. */
static cursor read_container(reader *self, cursor at, tide_value *value, size_t depth_left)
{
    if (depth_left == 0) {
        self->status = tide_error_too_deep(self->call->error, self->call->max_depth);
        return (cursor){0};
    }
    size_t count = count_nodes(self, at.word);
    tide_value *node = self->next_node;
    self->next_node += count;
    bool is_object = tag_of(*at.word) == '{';
    *value = (tide_value){.kind = is_object ? TIDE_VALUE_OBJECT : TIDE_VALUE_ARRAY,
                          .size = (uint32_t)(count >> is_object),
                          .items = node};
    for (const tide_value *end = node + count; node < end; node++, at.token++) {
        if (is_object) {
            read_string(self, *++at.word, node++);
            at.token += 2;
        }
        at = read_value(self, (cursor){at.word + 1, at.token + 1}, node, depth_left - 1);
        if (!at.word)
            return at;
    }
    return (cursor){at.word + 1, at.token + (count == 0)};
}

static cursor read_other(reader *self, cursor at, tide_value *value, size_t depth_left)
{
    char tag = tag_of(*at.word);
    if (tag == '{' || tag == '[')
        return read_container(self, at, value, depth_left);
    if (tag == 'd') {
        *value = (tide_value){.kind = TIDE_VALUE_FLOAT, .unsigned_integer = *++at.word};
        if (may_lose_precision(value->real, at.token) && !keep_literal(self, *at.token, value))
            return (cursor){0};
    } else if (tag == 'u') {
        *value = (tide_value){.kind = TIDE_VALUE_UINT, .unsigned_integer = *++at.word};
    } else {
        *value = (tide_value){.kind = tag == 'n' ? TIDE_VALUE_NULL : TIDE_VALUE_BOOL, .boolean = tag == 't'};
    }
    return at;
}

/* Nodes and strings take one block, since a second might double the arena. */
static inline tide_json_result make_tape(reader *self)
{
    tide_json_result result = tide_json_parser_scan(self->call->state, &self->tape);
    if (result != TIDE_JSON_VALID)
        return result;
    size_t for_strings = tide_json_strings_size(&self->tape, self->text.size) / sizeof(tide_value) + 1;
    tide_value *block =
        tide_arena_take(self->call->arena, (for_strings + tide_json_node_count(&self->tape)) * sizeof *block);
    if (!block)
        return TIDE_JSON_NO_MEMORY;
    self->strings = (char *)block;
    self->next_node = block + for_strings;
    return tide_json_parser_build(self->call->state, self->strings, &self->tape);
}

static bool is_too_large(tide_bytes literal)
{
    const char *text = literal.data;
    size_t sign = literal.size > 0 && text[0] == '-';
    if (literal.size < sizeof "1e309" - 1 ||
        (text[sign] == '0' && text[sign + 1] >= '0' && text[sign + 1] <= '9'))
        return false;
    if (memchr(text, '.', literal.size) || memchr(text, 'e', literal.size) ||
        memchr(text, 'E', literal.size)) {
        double real;
        return !tide_real_parse(literal, &real);
    }
    tide_value number = {.kind = TIDE_VALUE_DECIMAL, .size = (uint32_t)literal.size, .text = text};
    tide_int128 integer;
    return tide_number_scale(&number, 0, &integer) != TIDE_FITS || integer < INT64_MIN ||
           integer > UINT64_MAX;
}

/* simdjson refuses a document with such a number. It accepts 0.0, and keep_literal restores the digits. */
static TIDE_COLD void blank_large_numbers(const reader *self, char *copy)
{
    for (size_t at = 0; at < self->tape.token_count; at++) {
        uint32_t offset = self->tape.tokens[at];
        tide_bytes literal = literal_at(self->text, offset);
        if (is_too_large(literal)) {
            memset(copy + offset, ' ', literal.size);
            memset(copy + offset, '0', 3);
            copy[offset + 1] = '.';
        }
    }
}

static TIDE_COLD tide_status fail_as_malformed(const tide_serializer_call *call, tide_bytes text,
                                               tide_json_result result)
{
    static const char *const causes[] = {
        [TIDE_JSON_BAD_NUMBER] = "a number is malformed",
        [TIDE_JSON_BAD_STRING] = "a string is not closed, or has a bad escape or a control character",
        [TIDE_JSON_BAD_UTF8] = "it is not UTF-8",
        [TIDE_JSON_BAD_STRUCTURE] = "a value, a bracket, a comma or a colon is missing or out of place",
    };
    if (result == TIDE_JSON_NO_MEMORY)
        return tide_error_no_memory(call->error);
    if (result == TIDE_JSON_TOO_DEEP)
        return tide_error_too_deep(call->error, call->max_depth);
    char quoted[TIDE_QUOTED_SIZE];
    return tide_error_set(call->error, TIDE_INVALID, "payload.malformed", "expected JSON, found %s: %s",
                          tide_quote(text, quoted), causes[result]);
}

static bool starts_with_bom(tide_bytes text)
{
    return text.size >= 3 && memcmp(text.data, "\xEF\xBB\xBF", 3) == 0;
}

tide_status tide_json_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree)
{
    if (starts_with_bom(payload))
        payload = (tide_bytes){(const char *)payload.data + 3, payload.size - 3};
    /* Some versions of simdjson would skip a second byte-order mark, and count tokens from there. */
    if (payload.size == 0 || starts_with_bom(payload))
        return fail_as_malformed(call, payload, TIDE_JSON_BAD_STRUCTURE);

    char *copy = tide_json_parser_load(call->state, payload);
    if (!copy)
        return tide_error_no_memory(call->error);
    reader self = {.call = call, .text = payload};
    tide_json_result result = make_tape(&self);
    if (result == TIDE_JSON_BAD_NUMBER) {
        blank_large_numbers(&self, copy);
        result = make_tape(&self);
    }
    if (result != TIDE_JSON_VALID)
        return fail_as_malformed(call, payload, result);
    read_value(&self, (cursor){self.tape.words + 1, self.tape.tokens}, tree, call->max_depth);
    return self.status;
}

tide_status tide_json_parse(tide_bytes text, tide_arena *arena, tide_value *tree, tide_error *error)
{
    if (text.size > TIDE_PAYLOAD_BYTES_LIMIT)
        return tide_error_set(error, TIDE_INVALID, "payload.too_large",
                              "a JSON document must be under 2 GiB");
    tide_serializer_call call = {
        .state = tide_json_open(NULL), .max_depth = TIDE_PAYLOAD_DEPTH_LIMIT, .arena = arena, .error = error};
    tide_status status = call.state ? tide_json_to_tree(&call, text, tree) : tide_error_no_memory(error);
    tide_json_close(call.state);
    return status;
}
