/* A message's output: its emits or its dead letter, copied so that they outlive its context. */
#ifndef TIDE_PIPELINE_OUTGOING_H
#define TIDE_PIPELINE_OUTGOING_H

#include "base/arena.h"
#include "base/tracer.h"
#include "serializers/codec.h"

#include <tidemill/emit.h>
#include <tidemill/sys/message.h>

typedef struct tide_staged tide_staged;
struct tide_staged {
    tide_record record;
    tide_staged *next;
    size_t connector;           /* an index into the pipeline's connectors */
    const tide_send_span *span; /* NULL unless it is sampled; whoever sends the record ends it */

    /* The rest belongs to whoever sends it. */
    tide_staged *next_in_list;
    struct tide_completion *sender;
    void *owner;
    bool refused;
    tide_error *refusal; /* on the heap; NULL if memory ran out */
};

/* Records on their way to a publisher or back, linked by `next_in_list`. It is empty when `first` is NULL. */
typedef struct tide_record_list {
    tide_staged *first;
    tide_staged *last;
} tide_record_list;

static inline void tide_record_list_append(tide_record_list *list, tide_record_list more)
{
    *(list->first ? &list->last->next_in_list : &list->first) = more.first;
    list->last = more.last;
}

/* Zeroed, it is empty and ready. */
typedef struct tide_outgoing {
    tide_staged *first;
    tide_staged *last;
    size_t size; /* of all keys, payloads and headers */
    tide_arena arena;
} tide_outgoing;

/* Encodes and appends a message. It also gets those of the `inherited` headers, whose names end in a NUL,
 * that it does not set. */
tide_status tide_outgoing_add(tide_outgoing *outgoing, tide_codec *codec, const tide_emit_options *options,
                              size_t connector, const tide_header *inherited, size_t inherited_count,
                              tide_error *error);

/* Appends a deep copy of a record; NULL when memory runs out. */
tide_staged *tide_outgoing_copy(tide_outgoing *outgoing, const tide_record *record, size_t connector);

/* Returns TIDE_INVALID, with the reason, if a broker has permanently refused any of the records. */
tide_status tide_outgoing_refusal(const tide_outgoing *outgoing, tide_error *error);

/* Drops what follows `last`, or everything if that is NULL or was dropped itself. Frees no memory. */
void tide_outgoing_truncate(tide_outgoing *outgoing, const tide_staged *last);

/* Both leave it empty and ready; the first keeps a little memory. */
void tide_outgoing_clear(tide_outgoing *outgoing);
void tide_outgoing_free(tide_outgoing *outgoing);

#endif
