/* Describes librdkafka's messages to the host, from a pool of loans that grows to the host's window. */
#include "kafka/consumer/buffer_pool.h"

#include <stdlib.h>

enum {
    LOANS_PER_BLOCK = 256,
    STRETCH_SIZE = 1 << 20,
    RECORD_OVERHEAD = 16, /* about what a record takes on the wire besides its contents */
    MOST_HEADERS_KEPT = 16,
    COPIED = -1,
};

typedef struct tide_kafka_loan_block {
    struct tide_kafka_loan_block *next;
    tide_kafka_loan loans[LOANS_PER_BLOCK];
} loan_block;

void tide_kafka_lender_init(tide_kafka_lender *lender, size_t window_bytes)
{
    int64_t half_the_window = (int64_t)(window_bytes / STRETCH_SIZE / 2);
    *lender = (tide_kafka_lender){
        .stretch_count =
            (int32_t)tide_kafka_min(tide_kafka_max(half_the_window, 2), TIDE_KAFKA_MAX_STRETCHES),
    };
}

void tide_kafka_lender_destroy(tide_kafka_lender *lender)
{
    while (lender->blocks) {
        loan_block *block = lender->blocks;
        lender->blocks = block->next;
        for (size_t i = 0; i < LOANS_PER_BLOCK; i++)
            free(block->loans[i].headers);
        free(block);
    }
}

void tide_kafka_return_loan(tide_kafka_lender *lender, tide_kafka_entry *entry)
{
    entry->next = lender->spare;
    lender->spare = entry;
}

static tide_kafka_loan *take_loan(tide_kafka_lender *lender)
{
    if (!lender->spare) {
        loan_block *block = calloc(1, sizeof *block);
        if (!block)
            return NULL;
        block->next = lender->blocks;
        lender->blocks = block;
        for (size_t i = LOANS_PER_BLOCK; i-- > 0;)
            tide_kafka_return_loan(lender, &block->loans[i].entry);
    }
    tide_kafka_entry *entry = lender->spare;
    lender->spare = entry->next;
    __builtin_prefetch(lender->spare, 1);
    return (tide_kafka_loan *)entry;
}

static tide_status describe_headers(rd_kafka_message_t *fetched, tide_kafka_loan *loan, tide_message *message,
                                    tide_error *error)
{
    rd_kafka_headers_t *headers = NULL;
    if (rd_kafka_message_headers(fetched, &headers) != RD_KAFKA_RESP_ERR_NO_ERROR)
        return TIDE_OK;

    size_t count = rd_kafka_header_cnt(headers);
    if (count > loan->header_capacity) {
        tide_header *grown = realloc(loan->headers, count * sizeof *grown);
        if (!grown)
            return tide_error_no_memory(error);
        loan->headers = grown;
        loan->header_capacity = (uint32_t)count;
    }
    for (size_t i = 0; i < count; i++) {
        tide_header *header = &loan->headers[i];
        const char *name = NULL;
        rd_kafka_header_get_all(headers, i, &name, &header->value.data, &header->value.size);
        header->name = tide_text(name);
        loan->size += header->name.size + header->value.size;
    }
    message->headers = loan->headers;
    message->header_count = (uint32_t)count;
    return TIDE_OK;
}

void tide_kafka_lender_skip(tide_kafka_lender *lender, size_t size)
{
    lender->stretch_size += size < STRETCH_SIZE ? size + RECORD_OVERHEAD : STRETCH_SIZE;
}

/* Whether the current stretch can take another message, if need be by starting one. */
static bool may_borrow(tide_kafka_lender *lender)
{
    if (lender->stretch_size < STRETCH_SIZE)
        return true;
    for (int32_t i = 0; i < lender->stretch_count; i++) {
        if (lender->on_loan[i] == 0) {
            lender->stretch = i;
            lender->stretch_size = 0;
            return true;
        }
    }
    return false;
}

tide_status tide_kafka_lend(tide_kafka_lender *lender, rd_kafka_message_t *fetched, tide_message *message,
                            tide_error *error)
{
    tide_kafka_loan *loan = take_loan(lender);
    if (!loan) {
        rd_kafka_message_destroy(fetched);
        return tide_error_no_memory(error);
    }
    bool borrow = may_borrow(lender);
    loan->size = fetched->key_len + fetched->len;
    loan->stretch = lender->stretch;
    loan->requeued = false;
    lender->on_loan[loan->stretch]++;
    *message = (tide_message){
        .position.major = (uint64_t)fetched->offset,
        .key = {fetched->key, fetched->key_len},
        .payload = {fetched->payload, fetched->len},
        .time_ms = tide_kafka_max(rd_kafka_message_timestamp(fetched, NULL), 0),
        .buffer = fetched,
        .receipt = (uintptr_t)loan,
    };

    tide_status status = describe_headers(fetched, loan, message, error);
    if (status != TIDE_OK) {
        tide_kafka_return_buffer(lender, message);
        tide_kafka_return_loan(lender, &loan->entry);
    } else if (borrow) {
        tide_kafka_lender_skip(lender, loan->size);
    } else {
        tide_kafka_lender_copy(lender, message);
    }
    return status;
}

bool tide_kafka_lender_copy(tide_kafka_lender *lender, tide_message *message)
{
    tide_kafka_loan *loan = tide_kafka_loan_of(message);
    if (loan->stretch == COPIED)
        return true;
    void *copy = malloc(tide_message_copy_size(message));
    if (!copy)
        return false;

    tide_message_copy_bytes(message, copy);
    rd_kafka_message_destroy(message->buffer);
    message->buffer = copy;
    lender->on_loan[loan->stretch]--;
    loan->stretch = COPIED;
    return true;
}

void tide_kafka_return_buffer(tide_kafka_lender *lender, tide_message *message)
{
    tide_kafka_loan *loan = tide_kafka_loan_of(message);
    if (!message->buffer)
        return;
    if (loan->stretch == COPIED) {
        free(message->buffer);
    } else {
        rd_kafka_message_destroy(message->buffer);
        lender->on_loan[loan->stretch]--;
    }
    message->buffer = NULL;
    if (loan->header_capacity > MOST_HEADERS_KEPT) {
        free(loan->headers);
        loan->headers = NULL;
        loan->header_capacity = 0;
    }
}
