/* Topic names and patterns. */
#ifndef TIDE_KAFKA_TOPICS_H
#define TIDE_KAFKA_TOPICS_H

#include <tidemill/sys/source.h>

#include "kafka/library.h"

#define TIDE_KAFKA_LONGEST_TOPIC 249

static inline bool tide_kafka_is_pattern(const char *source)
{
    return source[0] == '^';
}

bool tide_kafka_has_pattern(const tide_source_options *options);

/* TIDE_INVALID for a name that Kafka does not allow. */
tide_status tide_kafka_check_topic(const char *name, tide_error *error);

/* TIDE_INVALID if a source is neither a legal name nor a valid pattern. */
tide_status tide_kafka_check_sources(const tide_source_options *options, tide_error *error);

/* Whether one of the sources, which may be NULL, names or matches the topic. */
bool tide_kafka_sources_cover(const tide_kafka_list *sources, const char *topic);

/* The sources, as a subscription. The caller destroys it. */
tide_kafka_list *tide_kafka_subscription(const tide_source_options *options);

/* One pattern for all that the source's patterns must not match, written as an item of `topic.blacklist`.
 * It follows tide_source_reads, but where one pattern asks for a reserved suffix, it lets the others match
 * that suffix too in the topics that start as that one does. The caller frees it. */
tide_status tide_kafka_exclusion(const tide_source_options *options, char **pattern, tide_error *error);

#endif
