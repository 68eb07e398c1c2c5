/* `dlq replay --republish`: a dead letter is removed only once its source has confirmed the copy. */
#include "cli/dlq/select.h"

typedef struct republish_state {
    tide_dlq_selection *dlq;
    tide_outgoing batch;
} republish_state;

static tide_status stage(const tide_dlq_entry *entry, void *data, tide_error *error)
{
    republish_state *self = data;
    const tide_message *original = entry->original;
    tide_record record = {.destination = original->partition->source,
                          .key = original->key,
                          .payload = original->payload,
                          .headers = original->headers,
                          .header_count = original->header_count,
                          .flags = original->flags & TIDE_MESSAGE_FLAT};
    return tide_outgoing_copy(&self->batch, &record, self->dlq->config->pipeline->connector)
               ? TIDE_OK
               : tide_error_no_memory(error);
}

/* A request to stop lets the batch finish, so that nothing is sent twice. */
static tide_status send_batch(void *data, tide_error *error)
{
    republish_state *self = data;
    tide_status status = tide_app_send(self->dlq->app, &self->batch, self->dlq->timeout_ms, false, error);
    return status == TIDE_OK ? TIDE_OK : TIDE_FAILED;
}

static tide_status send_all(tide_app *app, void *data, tide_error *error)
{
    (void)app;
    republish_state self = {.dlq = data};
    tide_dlq_pass pass = {
        .verb = "republishing", .visit = stage, .end_batch = send_batch, .data = &self, .removes = true};
    tide_status status = tide_dlq_sweep(self.dlq, &pass, error);
    tide_outgoing_free(&self.batch);
    tide_dlq_report(self.dlq, "republished", pass.count, "\n");
    return status;
}

tide_status tide_dlq_republish(tide_dlq_selection *dlq, tide_error *error)
{
    tide_run_request request = {.until_idle = true, .prepare = send_all, .data = dlq};
    return tide_app_run_request(dlq->app, &request, error);
}
