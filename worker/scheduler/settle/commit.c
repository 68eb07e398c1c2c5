/* Pauses a consumer while its source cannot commit, which bounds the work that a crash would repeat. */
#include "scheduler/consumer.h"

void tide_uncommitted_check(tide_consumer *consumer)
{
    const tide_source_ops *source = consumer->connection->connector->source;
    if (!source->uncommitted_ms || consumer->broken)
        return;
    bool overdue = false;
    consumer->uncommitted_ms = source->uncommitted_ms(consumer->source, &overdue);
    tide_dispatch *dispatch = &consumer->dispatch;
    if (overdue == dispatch->commit_overdue)
        return;

    tide_dispatch_lock(dispatch);
    dispatch->commit_overdue = overdue;
    tide_dispatch_close_batches(dispatch);
    tide_dispatch_unlock_and_wake_one(dispatch);
    if (consumer->drain.begun) /* nothing starts either way */
        return;
    if (overdue)
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_WARN,
                          "finished work has not been committed for %.1f s, so no message starts until it is "
                          "(connectors.%s.max_uncommitted)",
                          (double)consumer->uncommitted_ms / 1000, consumer->connection->name);
    else
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_INFO,
                          "commits are no longer overdue, so messages start again");
}
