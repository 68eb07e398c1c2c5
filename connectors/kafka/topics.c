/* Checks topic names and patterns, and says what a pattern must leave out. */
#include "kafka/topics.h"

#include <stdio.h>
#include <stdlib.h>

#include "kafka/connector.h"

/* The hyphen is last, where a bracket expression takes it literally. */
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"

bool tide_kafka_has_pattern(const tide_source_options *options)
{
    for (size_t i = 0; i < options->source_count; i++)
        if (tide_kafka_is_pattern(options->sources[i]))
            return true;
    return false;
}

tide_status tide_kafka_check_topic(const char *name, tide_error *error)
{
    size_t length = strspn(name, NAME_CHARACTERS);
    if (length > 0 && length <= TIDE_KAFKA_LONGEST_TOPIC && !name[length] && strcmp(name, ".") != 0 &&
        strcmp(name, "..") != 0)
        return TIDE_OK;
    return tide_error_set(
        error, TIDE_INVALID, "kafka.topic",
        "\"%.300s\" cannot name a Kafka topic: use 1 to %d letters, digits, '.', '_' and '-'", name,
        TIDE_KAFKA_LONGEST_TOPIC);
}

tide_status tide_kafka_check_name(tide_name_kind kind, const char *name, tide_error *error)
{
    if (kind == TIDE_NAME_SOURCE && tide_kafka_is_pattern(name))
        return tide_source_check(name, error);
    return kind == TIDE_NAME_GROUP ? TIDE_OK : tide_kafka_check_topic(name, error);
}

tide_status tide_kafka_check_sources(const tide_source_options *options, tide_error *error)
{
    tide_status status = TIDE_OK;
    for (size_t i = 0; i < options->source_count && status == TIDE_OK; i++)
        status = tide_kafka_check_name(TIDE_NAME_SOURCE, options->sources[i], error);
    return status;
}

bool tide_kafka_sources_cover(const tide_kafka_list *sources, const char *topic)
{
    for (int i = 0; sources && i < sources->cnt; i++)
        if (tide_source_matches(sources->elems[i].topic, topic))
            return true;
    return false;
}

tide_kafka_list *tide_kafka_subscription(const tide_source_options *options)
{
    tide_kafka_list *list = rd_kafka_topic_partition_list_new((int)options->source_count);
    for (size_t i = 0; i < options->source_count; i++)
        tide_kafka_list_add_once(list, options->sources[i], RD_KAFKA_PARTITION_UA);
    return list;
}

static bool is_listed(const tide_source_options *options, const char *name)
{
    for (size_t i = 0; i < options->source_count; i++)
        if (strcmp(options->sources[i], name) == 0)
            return true;
    return false;
}

static void write_literal(FILE *text, const char *literal, size_t size)
{
    for (size_t i = 0; i < size; i++)
        fprintf(text, literal[i] == '.' ? "[%c]" : "%c", literal[i]);
}

/* The text that starts every topic of a source: all of a name, or a pattern up to its first operator. */
typedef struct prefix {
    char text[TIDE_KAFKA_LONGEST_TOPIC + 1];
    bool is_whole;
} prefix;

static bool has_outer_alternative(const char *pattern)
{
    for (int depth = 0; *pattern; pattern++) {
        depth += (*pattern == '(') - (*pattern == ')');
        if (*pattern == '|' && depth <= 0)
            return true;
    }
    return false;
}

static prefix prefix_of(const char *source)
{
    prefix found = {.is_whole = !tide_kafka_is_pattern(source)};
    if (found.is_whole)
        snprintf(found.text, sizeof found.text, "%s", source);
    if (found.is_whole || has_outer_alternative(source++))
        return found;
    for (size_t size = 0; *source && size < TIDE_KAFKA_LONGEST_TOPIC; size++) {
        size_t width = strncmp(source, "\\.", 2) == 0 ? 2 : strncmp(source, "[.]", 3) == 0 ? 3 : 1;
        bool is_literal = width > 1 || (*source != '.' && strchr(NAME_CHARACTERS, *source));
        if (!is_literal || (source[width] && strchr("*?{", source[width])))
            break;
        found.text[size] = (char)(width > 1 ? '.' : *source);
        source += width;
    }
    return found;
}

/* Excludes the topics with the suffix that share just `size` characters of `start` with the `wanted` ones.
 * False, and nothing is written, if a pattern may want every topic that starts so. */
static bool exclude_branch(FILE *text, const prefix *wanted, size_t count, const char *start, size_t size,
                           const char *suffix)
{
    bool follows[UCHAR_MAX + 1] = {0};
    bool suffix_follows = false;
    for (size_t i = 0; i < count; i++) {
        if (strncmp(wanted[i].text, start, size) != 0)
            continue;
        const char *rest = wanted[i].text + size;
        if (!*rest && !wanted[i].is_whole)
            return false;
        follows[(unsigned char)*rest] = true;
        suffix_follows |= strncmp(rest, suffix, strlen(rest) + wanted[i].is_whole) == 0;
    }
    fputs("|^", text);
    write_literal(text, start, size);
    fputs("([^/", text); /* no topic has a slash, and the list may not be empty */
    for (const char *letter = NAME_CHARACTERS; *letter; letter++)
        if (follows[(unsigned char)*letter])
            fputc(*letter, text);
    fprintf(text, "].*)%s[.]%s$", suffix_follows ? "" : "?", suffix + 1);
    return true;
}

/* The blacklist applies to all of a subscription, and a pattern has no negation. So where some sources ask
 * for the suffix, this lists each way in which a topic can differ from how theirs start. */
static bool exclude_suffix(FILE *text, const tide_source_options *options, const char *suffix)
{
    prefix *wanted = calloc(options->source_count + 1, sizeof *wanted);
    if (!wanted)
        return false;
    size_t count = 0;
    bool by_pattern = false;
    for (size_t i = 0; i < options->source_count; i++) {
        if (tide_source_asks_for(options->sources[i], suffix)) {
            wanted[count++] = prefix_of(options->sources[i]);
            by_pattern |= tide_kafka_is_pattern(options->sources[i]);
        }
    }
    if (count == 0)
        fprintf(text, "|[.]%s$", suffix + 1);
    for (size_t i = 0; i < count && count < options->source_count; i++)
        for (size_t size = 0; size <= strlen(wanted[i].text); size++)
            if (!exclude_branch(text, wanted, count, wanted[i].text, size, suffix))
                break;
    if (by_pattern && options->mode == TIDE_READ_GROUP)
        fprintf(text, "|[.]%s[.](.*[.])?%s[.](.*[.])?%s$", suffix + 1, suffix + 1, suffix + 1);
    free(wanted);
    return true;
}

tide_status tide_kafka_exclusion(const tide_source_options *options, char **pattern, tide_error *error)
{
    size_t size = 0;
    FILE *text = open_memstream(pattern, &size);
    if (!text)
        return tide_error_no_memory(error);

    fputs("^__(consumer_offsets|transaction_state|share_group_state)$", text);
    for (size_t i = 0; i < options->excluded_count; i++) {
        const char *name = options->excluded[i];
        if (tide_kafka_is_pattern(name) && !strchr(name, ',')) {
            fprintf(text, "|%s", name);
        } else if (tide_kafka_check_topic(name, NULL) == TIDE_OK && !is_listed(options, name)) {
            fputs("|^", text);
            write_literal(text, name, strlen(name));
            fputc('$', text);
        }
    }
    bool failed = false;
    const char *suffix;
    for (size_t i = 0; tide_kafka_has_pattern(options) && (suffix = tide_reserved_suffix(i)); i++)
        failed |= !exclude_suffix(text, options, suffix);
    failed |= ferror(text) != 0;
    return fclose(text) != 0 || failed ? tide_error_no_memory(error) : TIDE_OK;
}
