/* Tracks the partitions in which a broker knows the producer. */
#include "kafka/producer/first_batch.h"

#include <stdlib.h>

#include "kafka/client/compat.h"

enum {
    UNKNOWN = 0,
    FIRST_IN_FLIGHT,
    KNOWN,
};

tide_kafka_partitioner *tide_kafka_partitioner_of(const rd_kafka_conf_t *conf)
{
    static const struct {
        const char *name;
        tide_kafka_partitioner *function;
    } partitioners[] = {
        {"murmur2", rd_kafka_msg_partitioner_murmur2},
        {"murmur2_random", rd_kafka_msg_partitioner_murmur2},
        {"consistent", rd_kafka_msg_partitioner_consistent},
        {"consistent_random", rd_kafka_msg_partitioner_consistent},
        {"fnv1a", rd_kafka_msg_partitioner_fnv1a},
        {"fnv1a_random", rd_kafka_msg_partitioner_fnv1a},
    };
    for (size_t i = 0; i < sizeof partitioners / sizeof *partitioners; i++)
        if (tide_kafka_property_is(conf, "partitioner", partitioners[i].name))
            return partitioners[i].function;
    return NULL;
}

/* NULL for a negative partition, and when memory runs out. */
static unsigned char *state_of(tide_kafka_first_batches *self, int32_t partition)
{
    if (partition >= self->capacity) {
        unsigned char *states = realloc(self->states, (size_t)partition + 1);
        if (!states)
            return NULL;
        memset(states + self->capacity, UNKNOWN, (size_t)(partition + 1 - self->capacity));
        self->states = states;
        self->capacity = partition + 1;
    }
    return partition < 0 ? NULL : &self->states[partition];
}

bool tide_kafka_first_batches_begin(tide_kafka_first_batches *batches, int32_t partition)
{
    unsigned char *state = state_of(batches, partition);
    if (!state)
        return true;
    if (*state == FIRST_IN_FLIGHT)
        return false;
    if (*state == UNKNOWN)
        *state = FIRST_IN_FLIGHT;
    return true;
}

bool tide_kafka_first_batches_end(tide_kafka_first_batches *batches, int32_t partition)
{
    unsigned char *state = state_of(batches, partition);
    if (!state || *state != FIRST_IN_FLIGHT)
        return false;
    *state = UNKNOWN;
    return true;
}

bool tide_kafka_first_batches_confirm(tide_kafka_first_batches *batches, const rd_kafka_message_t *report,
                                      bool alone)
{
    unsigned char *state = state_of(batches, report->partition);
    if (!alone && tide_kafka_compat_may_be_inferred(report))
        return state && *state == KNOWN;
    if (state)
        *state = KNOWN;
    batches->any_stored = true;
    return true;
}

void tide_kafka_first_batches_clear(tide_kafka_first_batches *batches)
{
    free(batches->states);
    *batches = (tide_kafka_first_batches){0};
}
