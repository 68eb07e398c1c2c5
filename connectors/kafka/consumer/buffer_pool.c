/* Describes librdkafka's messages to the host, from a pool of references that grows to the host's window. */
#include "kafka/consumer/buffer_pool.h"

#include <stdlib.h>

enum {
    REFS_PER_BLOCK = 256,
    SEGMENT_SIZE = 1 << 20,
    RECORD_OVERHEAD = 16, /* about what a record takes on the wire besides its contents */
    MAX_HEADERS_KEPT = 16,
    COPIED = -1,
};

typedef struct tide_kafka_ref_block {
    struct tide_kafka_ref_block *next;
    tide_kafka_message_ref refs[REFS_PER_BLOCK];
} ref_block;

void tide_kafka_pool_init(tide_kafka_buffer_pool *pool, size_t window_bytes)
{
    int64_t half_the_window = (int64_t)(window_bytes / SEGMENT_SIZE / 2);
    *pool = (tide_kafka_buffer_pool){
        .segment_count = (int32_t)tide_kafka_min(tide_kafka_max(half_the_window, 2), TIDE_KAFKA_MAX_SEGMENTS),
    };
}

void tide_kafka_pool_destroy(tide_kafka_buffer_pool *pool)
{
    assert(memcmp(pool->borrowed, (uint32_t[TIDE_KAFKA_MAX_SEGMENTS]){0}, sizeof pool->borrowed) == 0);
    while (pool->blocks) {
        ref_block *block = pool->blocks;
        pool->blocks = block->next;
        for (size_t i = 0; i < REFS_PER_BLOCK; i++)
            free(block->refs[i].headers);
        free(block);
    }
}

void tide_kafka_pool_release_ref(tide_kafka_buffer_pool *pool, tide_kafka_tracker_entry *entry)
{
    assert(entry != pool->unused);
    entry->next = pool->unused;
    pool->unused = entry;
}

static tide_kafka_message_ref *take_ref(tide_kafka_buffer_pool *pool)
{
    if (!pool->unused) {
        ref_block *block = calloc(1, sizeof *block);
        if (!block)
            return NULL;
        block->next = pool->blocks;
        pool->blocks = block;
        for (size_t i = REFS_PER_BLOCK; i-- > 0;)
            tide_kafka_pool_release_ref(pool, &block->refs[i].entry);
    }
    tide_kafka_tracker_entry *entry = pool->unused;
    pool->unused = entry->next;
    return (tide_kafka_message_ref *)entry;
}

static bool describe_headers(rd_kafka_message_t *fetched, tide_kafka_message_ref *ref, tide_message *message)
{
    rd_kafka_headers_t *headers = NULL;
    if (rd_kafka_message_headers(fetched, &headers) != RD_KAFKA_RESP_ERR_NO_ERROR)
        return true;

    size_t count = rd_kafka_header_cnt(headers);
    if (count > ref->header_capacity) {
        tide_header *grown = realloc(ref->headers, count * sizeof *grown);
        if (!grown)
            return false;
        ref->headers = grown;
        ref->header_capacity = (uint32_t)count;
    }
    for (size_t i = 0; i < count; i++) {
        tide_header *header = &ref->headers[i];
        const char *name = NULL;
        rd_kafka_header_get_all(headers, i, &name, &header->value.data, &header->value.size);
        header->name = tide_text(name);
        ref->size += header->name.size + header->value.size;
    }
    message->headers = ref->headers;
    message->header_count = (uint32_t)count;
    return true;
}

void tide_kafka_pool_skip(tide_kafka_buffer_pool *pool, size_t size)
{
    pool->segment_size += size < SEGMENT_SIZE ? size + RECORD_OVERHEAD : SEGMENT_SIZE;
}

/* Whether the current segment can take another message, if need be by starting one. */
static bool may_borrow(tide_kafka_buffer_pool *pool)
{
    if (pool->segment_size < SEGMENT_SIZE)
        return true;
    for (int32_t i = 0; i < pool->segment_count; i++) {
        if (pool->borrowed[i] == 0) {
            pool->segment = i;
            pool->segment_size = 0;
            return true;
        }
    }
    return false;
}

bool tide_kafka_pool_wrap(tide_kafka_buffer_pool *pool, rd_kafka_message_t *fetched, tide_message *message)
{
    tide_kafka_message_ref *ref = take_ref(pool);
    if (!ref) {
        rd_kafka_message_destroy(fetched);
        return false;
    }
    bool borrow = may_borrow(pool);
    ref->size = fetched->key_len + fetched->len;
    ref->segment = pool->segment;
    ref->requeued = false;
    pool->borrowed[ref->segment]++;
    *message = (tide_message){
        .position.major = (uint64_t)fetched->offset,
        .key = {fetched->key, fetched->key_len},
        .payload = {fetched->payload, fetched->len},
        .time_ms = tide_kafka_max(rd_kafka_message_timestamp(fetched, NULL), 0),
        .buffer = fetched,
        .receipt = (uintptr_t)ref,
    };

    bool described = describe_headers(fetched, ref, message);
    if (!described) {
        tide_kafka_pool_release_buffer(pool, message);
        tide_kafka_pool_release_ref(pool, &ref->entry);
    } else if (borrow) {
        tide_kafka_pool_skip(pool, ref->size);
    } else {
        tide_kafka_pool_copy(pool, message);
    }
    return described;
}

bool tide_kafka_pool_copy(tide_kafka_buffer_pool *pool, tide_message *message)
{
    tide_kafka_message_ref *ref = tide_kafka_ref_of(message);
    assert(message->buffer);
    if (ref->segment == COPIED)
        return true;
    void *copy = malloc(tide_message_copy_size(message));
    if (!copy)
        return false;

    tide_message_copy_bytes(message, copy);
    rd_kafka_message_destroy(message->buffer);
    message->buffer = copy;
    assert(pool->borrowed[ref->segment] > 0);
    pool->borrowed[ref->segment]--;
    ref->segment = COPIED;
    return true;
}

void tide_kafka_pool_release_buffer(tide_kafka_buffer_pool *pool, tide_message *message)
{
    tide_kafka_message_ref *ref = tide_kafka_ref_of(message);
    if (!message->buffer)
        return;
    if (ref->segment == COPIED) {
        free(message->buffer);
    } else {
        rd_kafka_message_destroy(message->buffer);
        assert(pool->borrowed[ref->segment] > 0);
        pool->borrowed[ref->segment]--;
    }
    message->buffer = NULL;
    if (ref->header_capacity > MAX_HEADERS_KEPT) {
        free(ref->headers);
        ref->headers = NULL;
        ref->header_capacity = 0;
    }
}
