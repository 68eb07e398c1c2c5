/* Publishing from outside a handler, where the caller waits for the broker's confirmation. */
#include "base/error.h"
#include "scheduler/consumer.h"

#include <stdlib.h>

enum {
    RECHECK_MS = 50, /* how soon a stop request or a failed sink is noticed */
    /* What callers that stopped waiting may leave behind before new ones are turned away. */
    MAX_TIMED_OUT = 4096,
    MAX_TIMED_OUT_SIZE = 32 << 20,
};

/* It lives on the heap, since a sink may hold its records after the caller has gone. */
struct tide_publication {
    tide_completion address;
    tide_scheduler *scheduler;
    tide_outgoing outgoing;
    size_t unconfirmed; /* under the scheduler's lock */
    tide_publication *next;
};

static void receive(tide_completion *self, tide_staged *first, tide_staged *last)
{
    tide_publication *publication = TIDE_CONTAINER_OF(self, tide_publication, address);
    tide_scheduler *scheduler = publication->scheduler;
    size_t count = 1;
    for (; first != last; first = first->next_in_list)
        count++;
    atomic_fetch_add(&scheduler->activity, 1);
    pthread_mutex_lock(&scheduler->lock);
    publication->unconfirmed -= count;
    if (publication->unconfirmed == 0)
        pthread_cond_broadcast(&scheduler->published);
    pthread_mutex_unlock(&scheduler->lock);
}

static void destroy(tide_publication *publication)
{
    tide_outgoing_free(&publication->outgoing);
    free(publication);
}

void tide_scheduler_free_timed_out(tide_scheduler *scheduler)
{
    for (tide_publication *next; scheduler->timed_out; scheduler->timed_out = next) {
        next = scheduler->timed_out->next;
        destroy(scheduler->timed_out);
    }
}

/* Frees the timed_out that have come back since, and says whether the rest leave room for more. */
static bool has_room(tide_scheduler *scheduler)
{
    size_t count = 0;
    size_t size = 0;
    pthread_mutex_lock(&scheduler->lock);
    for (tide_publication **link = &scheduler->timed_out; *link;) {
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
    pthread_mutex_unlock(&scheduler->lock);
    return count < MAX_TIMED_OUT && size < MAX_TIMED_OUT_SIZE;
}

static void post_all(tide_publication *publication)
{
    for (tide_staged *staged = publication->outgoing.first; staged; staged = staged->next) {
        staged->sender = &publication->address;
        publication->unconfirmed++;
    }
    for (tide_staged *first = publication->outgoing.first; first;) {
        tide_staged *last = first;
        for (; last->next && last->next->connector == first->connector; last = last->next)
            last->next_in_list = last->next;
        last->next_in_list = NULL;
        tide_publisher_post(publication->scheduler->publishers[first->connector], first, last);
        first = last->next;
    }
}

static tide_status reason_to_leave(tide_publication *publication, bool expired, const atomic_bool *stop,
                                   tide_error *error)
{
    const tide_staged *first = publication->outgoing.first;
    tide_publisher *publisher = publication->scheduler->publishers[first->connector];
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

/* After a failure the publication is the scheduler's. */
static tide_status await(tide_publication *publication, int64_t deadline_ns, const atomic_bool *stop,
                         tide_error *error)
{
    tide_scheduler *scheduler = publication->scheduler;
    tide_status status = TIDE_OK;
    pthread_mutex_lock(&scheduler->lock);
    while (publication->unconfirmed > 0) {
        int64_t now_ns = tide_monotonic_ns();
        status = reason_to_leave(publication, now_ns >= deadline_ns, stop, error);
        if (status != TIDE_OK) {
            publication->next = scheduler->timed_out;
            scheduler->timed_out = publication;
            break;
        }
        int64_t recheck_ns = tide_time_after(now_ns, RECHECK_MS);
        tide_condition_wait_until(&scheduler->published, &scheduler->lock,
                                  recheck_ns < deadline_ns ? recheck_ns : deadline_ns);
    }
    pthread_mutex_unlock(&scheduler->lock);
    return status;
}

tide_status tide_scheduler_publish(tide_scheduler *scheduler, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error)
{
    if (!has_room(scheduler)) {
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
    *publication = (tide_publication){.address = {receive}, .scheduler = scheduler, .outgoing = *outgoing};
    *outgoing = (tide_outgoing){0};
    post_all(publication);

    tide_status status = await(publication, tide_time_after(tide_monotonic_ns(), timeout_ms), stop, error);
    if (status != TIDE_OK)
        return status;
    status = tide_outgoing_refusal(&publication->outgoing, error);
    destroy(publication);
    return status;
}
