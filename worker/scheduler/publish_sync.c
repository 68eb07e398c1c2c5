/* Waits for publications, and keeps those whose callers have stopped waiting. */
#include "scheduler/publish_sync.h"

#include <assert.h>
#include <stdlib.h>

enum {
    RECHECK_MS = 50, /* how soon a stop request or a failed sink is noticed */
    /* What callers that stopped waiting may leave behind before new ones are turned away. */
    MAX_TIMED_OUT = 4096,
    MAX_TIMED_OUT_SIZE = 32 << 20,
};

/* It lives on the heap, since a sink may hold its records after the caller has gone. */
typedef struct tide_publication {
    tide_completion completion;
    tide_publish_sync *sync;
    tide_outgoing outgoing;
    size_t unconfirmed; /* under the lock */
    struct tide_publication *next;
} tide_publication;

static void receive(tide_completion *self, tide_record_list records)
{
    tide_publication *publication = TIDE_CONTAINER_OF(self, tide_publication, completion);
    tide_publish_sync *sync = publication->sync;
    size_t count = 1;
    for (const tide_staged *staged = records.first; staged != records.last; staged = staged->next_in_list)
        count++;
    atomic_fetch_add(&sync->supervisor->activity, 1);
    pthread_mutex_lock(&sync->lock);
    assert(publication->unconfirmed >= count);
    publication->unconfirmed -= count;
    if (publication->unconfirmed == 0)
        pthread_cond_broadcast(&sync->finished);
    pthread_mutex_unlock(&sync->lock);
}

static void destroy(tide_publication *publication)
{
    tide_outgoing_free(&publication->outgoing);
    free(publication);
}

void tide_publish_sync_init(tide_publish_sync *sync, tide_publisher *const *publishers,
                            tide_supervisor *supervisor)
{
    *sync = (tide_publish_sync){.publishers = publishers, .supervisor = supervisor};
    pthread_mutex_init(&sync->lock, NULL);
    tide_condition_init(&sync->finished);
}

void tide_publish_sync_free(tide_publish_sync *sync)
{
    for (tide_publication *next; sync->timed_out; sync->timed_out = next) {
        next = sync->timed_out->next;
        destroy(sync->timed_out);
    }
    pthread_cond_destroy(&sync->finished);
    pthread_mutex_destroy(&sync->lock);
}

/* Frees the timed-out publications that have finished since, and says whether the rest leave room for more.
 */
static bool has_room(tide_publish_sync *sync)
{
    size_t count = 0;
    size_t size = 0;
    pthread_mutex_lock(&sync->lock);
    for (tide_publication **link = &sync->timed_out; *link;) {
        tide_publication *publication = *link;
        if (publication->unconfirmed == 0) {
            *link = publication->next;
            destroy(publication);
            continue;
        }
        count++;
        size += publication->outgoing.size;
        link = &publication->next;
    }
    pthread_mutex_unlock(&sync->lock);
    return count < MAX_TIMED_OUT && size < MAX_TIMED_OUT_SIZE;
}

/* The count is set first, since records may come back before the last is posted. */
static void post_all(tide_publication *publication)
{
    for (const tide_staged *staged = publication->outgoing.first; staged; staged = staged->next)
        publication->unconfirmed++;
    tide_submission submission = {.publishers = publication->sync->publishers,
                                  .sender = &publication->completion};
    tide_submission_add(&submission, &publication->outgoing, NULL);
    tide_submission_flush(&submission);
}

static tide_status reason_to_stop_waiting(tide_publication *publication, bool expired,
                                          const atomic_bool *stop, tide_error *error)
{
    const tide_staged *first = publication->outgoing.first;
    tide_publisher *publisher = publication->sync->publishers[first->connector];
    if (tide_publisher_failed(publisher, error))
        return TIDE_FAILED;
    if (stop && atomic_load(stop))
        return tide_error_set(error, TIDE_CANCELLED, "publish.cancelled", "stopped while publishing to %s",
                              first->record.destination);
    if (!expired)
        return TIDE_OK;
    tide_error problem;
    bool stalled = tide_publisher_stalled(publisher, &problem);
    return tide_error_set(error, TIDE_TIMED_OUT, "publish.timeout", "no confirmation in time from %s%s%s",
                          first->record.destination, stalled ? ": " : "", stalled ? problem.message : "");
}

/* After a failure the publication is in the list of those that timed out. */
static tide_status await(tide_publication *publication, int64_t deadline_ns, const atomic_bool *stop,
                         tide_error *error)
{
    tide_publish_sync *sync = publication->sync;
    tide_status status = TIDE_OK;
    pthread_mutex_lock(&sync->lock);
    while (publication->unconfirmed > 0) {
        int64_t now_ns = tide_monotonic_ns();
        status = reason_to_stop_waiting(publication, now_ns >= deadline_ns, stop, error);
        if (status != TIDE_OK) {
            publication->next = sync->timed_out;
            sync->timed_out = publication;
            break;
        }
        int64_t recheck_ns = tide_time_after(now_ns, RECHECK_MS);
        tide_condition_wait_until(&sync->finished, &sync->lock,
                                  recheck_ns < deadline_ns ? recheck_ns : deadline_ns);
    }
    pthread_mutex_unlock(&sync->lock);
    return status;
}

tide_status tide_publish_sync_send(tide_publish_sync *sync, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error)
{
    if (!has_room(sync)) {
        tide_outgoing_clear(outgoing);
        return tide_error_set(
            error, TIDE_NOT_YET, "publish.backlog",
            "too many earlier messages are still unconfirmed; try again when the broker is back");
    }
    tide_publication *publication = malloc(sizeof *publication);
    if (!publication) {
        tide_outgoing_clear(outgoing);
        return tide_error_no_memory(error);
    }
    *publication = (tide_publication){.completion = {receive}, .sync = sync, .outgoing = *outgoing};
    *outgoing = (tide_outgoing){0};
    post_all(publication);

    tide_status status = await(publication, tide_time_after(tide_monotonic_ns(), timeout_ms), stop, error);
    if (status != TIDE_OK)
        return status;
    status = tide_outgoing_refusal(&publication->outgoing, error);
    destroy(publication);
    return status;
}
