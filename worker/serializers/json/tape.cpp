/* The one file that sees simdjson. It calls only the functions that report by code and never throw. */
#include "serializers/json/tape.h"

#include "serializers/formats.h"

#include <algorithm>
#include <memory>
#include <new>
#include <simdjson.h>
#include <type_traits>

namespace
{

constexpr bool is_version(int major, int minor, int revision)
{
    return simdjson::SIMDJSON_VERSION_MAJOR == major && simdjson::SIMDJSON_VERSION_MINOR == minor &&
           simdjson::SIMDJSON_VERSION_REVISION == revision;
}

/* Another version may size its buffers otherwise, and that would corrupt memory rather than fail to compile.
 * Add one only after the serializers' tests have passed on it. */
constexpr bool is_tested_version = is_version(3, 0, 1) || is_version(3, 12, 3) || is_version(4, 6, 11);

#ifdef TIDE_SIMDJSON_PUBLIC_ONLY
constexpr bool public_only = true;
#else
constexpr bool public_only = false;
#endif

static_assert(!is_tested_version || TIDE_JSON_OVERSHOOT >= simdjson::SIMDJSON_PADDING + 8);

/* The only user of simdjson's private members. It runs the two stages apart, and takes the tokens and the
 * tape as they are. As a template, it is compiled only where it is chosen. */
template <class Parser> struct private_backend {
    Parser dom;

    bool allocate(size_t capacity) noexcept
    {
        return dom.doc.allocate(capacity) == simdjson::SUCCESS;
    }

    simdjson::error_code scan(std::string_view text, tide_json_tape *tape) noexcept
    {
        auto &stages = *dom.implementation;
        const simdjson::error_code code =
            stages.stage1(reinterpret_cast<const uint8_t *>(text.data()), text.size(), /* regular mode */ {});
        tape->tokens = stages.structural_indexes.get();
        tape->token_count = stages.n_structural_indexes;
        return code;
    }

    simdjson::error_code build(std::string_view, char *strings, tide_json_tape *tape) noexcept
    {
        dom.doc.string_buf.reset(reinterpret_cast<uint8_t *>(strings));
        const simdjson::error_code code = dom.implementation->stage2(dom.doc);
        static_cast<void>(dom.doc.string_buf.release()); /* the arena owns it */
        tape->words = dom.doc.tape.get();
        return code;
    }
};

/* Lays out a parsed document as a tape. */
struct tape_writer {
    uint64_t *words;
    char *strings;
    size_t word_count = 0;
    size_t strings_size = 0;

    static uint64_t word(char tag, uint64_t operand = 0) noexcept
    {
        return static_cast<uint64_t>(tag) << 56 | operand;
    }

    template <class Number> void number(char tag, simdjson::dom::element element) noexcept
    {
        const Number value = element.get<Number>().value_unsafe();
        words[word_count++] = word(tag);
        memcpy(&words[word_count++], &value, sizeof value);
    }

    void write(std::string_view text) noexcept
    {
        const auto size = static_cast<uint32_t>(text.size());
        char *start = strings + strings_size;
        words[word_count++] = word('"', strings_size);
        memcpy(start, &size, sizeof size);
        *std::copy(text.begin(), text.end(), start + sizeof size) = '\0';
        strings_size += sizeof size + size + 1;
    }

    void write(simdjson::dom::key_value_pair member) noexcept
    {
        write(member.key);
        write(member.value);
    }

    template <class Container> void container(char open, char close, simdjson::dom::element element) noexcept
    {
        const Container children = element.get<Container>().value_unsafe();
        const size_t opening = word_count++;
        uint64_t count = 0;
        for (const auto child : children) {
            write(child);
            count++;
        }
        words[word_count++] = word(close, opening);
        words[opening] = word(open, std::min<uint64_t>(count, TIDE_JSON_COUNT_UNKNOWN) << 32 | word_count);
    }

    void write(simdjson::dom::element element) noexcept
    {
        if (element.is_string())
            write(element.get_string().value_unsafe());
        else if (element.is_object())
            container<simdjson::dom::object>('{', '}', element);
        else if (element.is_array())
            container<simdjson::dom::array>('[', ']', element);
        else if (element.is_int64())
            number<int64_t>('l', element);
        else if (element.is_uint64())
            number<uint64_t>('u', element);
        else if (element.is_number())
            number<double>('d', element);
        else if (element.is_bool())
            words[word_count++] = word(element.get_bool().value_unsafe() ? 't' : 'f');
        else
            words[word_count++] = word('n');
    }
};

/* The same results from the public interface, which shows neither tokens nor tape, so both are made here. */
struct public_backend {
    simdjson::dom::parser dom;
    std::unique_ptr<uint32_t[]> tokens;
    std::unique_ptr<uint64_t[]> words;

    /* A value has at most one word more than it has characters, and the comma after it has none. */
    bool allocate(size_t capacity) noexcept
    {
        tokens.reset(new (std::nothrow) uint32_t[capacity + 1]);
        words.reset(new (std::nothrow) uint64_t[capacity + 2]);
        return tokens && words;
    }

    /* It accepts any text, and leaves validation to `build`. */
    simdjson::error_code scan(std::string_view text, tide_json_tape *tape) noexcept
    {
        size_t count = 0;
        bool in_scalar = false;
        for (size_t at = 0; at < text.size(); at++) {
            const char byte = text[at];
            const bool is_space = byte == ' ' || byte == '\t' || byte == '\n' || byte == '\r';
            const bool is_mark = byte == '"' || byte == ',' || byte == ':' || byte == '[' || byte == ']' ||
                                 byte == '{' || byte == '}';
            if (is_mark || (!is_space && !in_scalar))
                tokens[count++] = static_cast<uint32_t>(at);
            in_scalar = !is_mark && !is_space;
            if (byte == '"')
                for (at++; at < text.size() && text[at] != '"';)
                    at += text[at] == '\\' ? 2U : 1U;
        }
        tokens[count] = static_cast<uint32_t>(text.size());
        tape->tokens = tokens.get();
        tape->token_count = count;
        return simdjson::SUCCESS;
    }

    simdjson::error_code build(std::string_view text, char *strings, tide_json_tape *tape) noexcept
    {
        simdjson::dom::element root;
        const simdjson::error_code code = dom.parse(text.data(), text.size(), false).get(root);
        if (code == simdjson::SUCCESS)
            tape_writer{words.get(), strings, 1}.write(root); /* the root's own word is never read */
        tape->words = words.get();
        return code;
    }
};

using chosen_backend = std::conditional_t<is_tested_version && !public_only,
                                          private_backend<simdjson::dom::parser>, public_backend>;

constexpr size_t depth = TIDE_PAYLOAD_DEPTH_LIMIT + 1; /* the document is a level too */
constexpr size_t least_capacity = 4096;
constexpr size_t capacity_always_kept = size_t{1} << 20;

/* The buffers of one huge document must not stay allocated for ever. */
bool is_wasteful(size_t capacity, size_t size) noexcept
{
    return capacity > capacity_always_kept && size < capacity / 16;
}

/* Versions that lack the name get the second overload. */
template <class Code, Code bigint = Code::BIGINT_ERROR> bool is_bigint_error(Code code) noexcept
{
    return code == bigint;
}

[[maybe_unused]] bool is_bigint_error(int) noexcept
{
    return false;
}

tide_json_result to_result(simdjson::error_code code) noexcept
{
    switch (code) {
    case simdjson::SUCCESS:
        return TIDE_JSON_VALID;
    case simdjson::MEMALLOC:
        return TIDE_JSON_NO_MEMORY;
    case simdjson::DEPTH_ERROR:
        return TIDE_JSON_TOO_DEEP;
    case simdjson::NUMBER_ERROR:
        return TIDE_JSON_BAD_NUMBER;
    case simdjson::STRING_ERROR:
    case simdjson::UNESCAPED_CHARS:
    case simdjson::UNCLOSED_STRING:
        return TIDE_JSON_BAD_STRING;
    case simdjson::UTF8_ERROR:
        return TIDE_JSON_BAD_UTF8;
    default:
        return is_bigint_error(code) ? TIDE_JSON_BAD_NUMBER : TIDE_JSON_BAD_STRUCTURE;
    }
}

} // namespace

struct tide_json_parser {
    chosen_backend backend;
    std::unique_ptr<char[]> text; /* followed by the padding that simdjson reads */
    size_t size = 0;
    size_t capacity = 0;
};

static bool grow_buffers(tide_json_parser *parser, size_t size) noexcept
{
    const size_t capacity = size + size / 8 + least_capacity;
    parser->capacity = 0;
    parser->backend = chosen_backend();
    parser->text.reset(new (std::nothrow) char[capacity + simdjson::SIMDJSON_PADDING]);
    if (!parser->text || parser->backend.dom.allocate(capacity, depth) != simdjson::SUCCESS ||
        !parser->backend.allocate(capacity))
        return false;
    parser->capacity = capacity;
    return true;
}

void *tide_json_open(void *)
{
    return new (std::nothrow) tide_json_parser;
}

void tide_json_close(void *parser)
{
    delete static_cast<tide_json_parser *>(parser);
}

char *tide_json_parser_load(tide_json_parser *parser, tide_bytes text)
{
    if ((text.size >= parser->capacity || is_wasteful(parser->capacity, text.size)) &&
        !grow_buffers(parser, text.size))
        return nullptr;
    memcpy(parser->text.get(), text.data, text.size);
    memset(parser->text.get() + text.size, ' ', simdjson::SIMDJSON_PADDING);
    parser->size = text.size;
    return parser->text.get();
}

tide_json_result tide_json_parser_scan(tide_json_parser *parser, tide_json_tape *tape)
{
    return to_result(parser->backend.scan({parser->text.get(), parser->size}, tape));
}

tide_json_result tide_json_parser_build(tide_json_parser *parser, char *strings, tide_json_tape *tape)
{
    return to_result(parser->backend.build({parser->text.get(), parser->size}, strings, tape));
}
