/* The calls that a stream makes besides reading. Each `create` gives NULL when memory runs out. */
#ifndef TIDE_REDIS_CONSUMER_STREAM_TASKS_H
#define TIDE_REDIS_CONSUMER_STREAM_TASKS_H

#include "redis/consumer/reader.h"

typedef struct tide_redis_task {
    bool (*is_due)(tide_redis_stream *stream);
    void (*write)(tide_redis_stream *stream, tide_redis_call *call);
    void (*finish)(tide_redis_stream *stream, const tide_redis_call *call); /* after a success */
} tide_redis_task;

/* ack.c */
extern const tide_redis_task tide_redis_ack_task;

/* claim.c */
extern const tide_redis_task tide_redis_claim_task;
tide_redis_scan *tide_redis_scan_create(tide_arena *arena);

/* pending.c */
extern const tide_redis_task tide_redis_renewal_task;
extern const tide_redis_task tide_redis_hand_back_task;
tide_redis_renewal *tide_redis_renewal_create(tide_arena *arena);

/* Why other workers may have the stream's entries; NULL if they may not. `reset` forgets it. */
const char *tide_redis_renewal_find_loss(tide_redis_stream *stream);
void tide_redis_renewal_reset(tide_redis_renewal *renewal);

/* Whether some entries are old enough to be claimed. Nothing may be delivered meanwhile. */
bool tide_redis_renewal_is_overdue(const tide_redis_renewal *renewal);

/* stream_tasks.c */
tide_redis_tasks *tide_redis_tasks_create(tide_arena *arena);

/* Makes all the calls that are due: for the leases, and each stream's most urgent task and reads. */
void tide_redis_source_advance(tide_redis_source *source);

/* TIDE_OK if it has, and TIDE_NOT_YET until the server has answered the source's latest check. */
tide_status tide_redis_has_caught_up(const tide_redis_stream *stream);

#endif
