/* Gives an outgoing message its trace headers and its span. */
#ifndef TIDE_PIPELINE_PROPAGATION_H
#define TIDE_PIPELINE_PROPAGATION_H

#include "pipeline/outgoing.h"

/* Where an outgoing message comes from. */
typedef struct tide_cause {
    const tide_tracing *tracing;
    const tide_header *headers; /* of the event that is being handled; none outside a handler */
    size_t header_count;
    bool asked_for_reply; /* the message inherits `correlation-id` too */
} tide_cause;

/* As tide_outgoing_add, with the headers that the message inherits from its cause. */
tide_status tide_outgoing_add_traced(tide_outgoing *outgoing, tide_codec *codec,
                                     const tide_emit_options *options, size_t connector,
                                     const tide_cause *cause, tide_error *error);

#endif
