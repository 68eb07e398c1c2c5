/* `dlq replay --republish`: a letter is removed only once its source has confirmed the copy. */
#include "cli/dlq/select.h"

typedef struct republishing {
    tide_letters *letters;
    tide_outgoing batch;
} republishing;

static tide_status stage(const tide_letter *letter, void *data, tide_error *error)
{
    republishing *self = data;
    const tide_message *original = letter->original;
    tide_record record = {.destination = original->partition->source,
                          .key = original->key,
                          .payload = original->payload,
                          .headers = original->headers,
                          .header_count = original->header_count,
                          .flags = original->flags & TIDE_MESSAGE_FLAT};
    return tide_outgoing_copy(&self->batch, &record, self->letters->config->pipeline->connector)
               ? TIDE_OK
               : tide_error_no_memory(error);
}

/* A request to stop lets the batch finish, so that nothing is sent twice. */
static tide_status send_batch(void *data, tide_error *error)
{
    republishing *self = data;
    tide_status status = tide_scheduler_publish(self->letters->app->scheduler, &self->batch,
                                                self->letters->timeout_ms, NULL, error);
    return status == TIDE_OK ? TIDE_OK : TIDE_FAILED;
}

static tide_status send_all(tide_app *app, void *data, tide_error *error)
{
    (void)app;
    republishing self = {.letters = data};
    tide_letter_pass pass = {
        .verb = "republishing", .visit = stage, .end_batch = send_batch, .data = &self, .removes = true};
    tide_status status = tide_letters_sweep(self.letters, &pass, error);
    tide_outgoing_free(&self.batch);
    tide_letters_report(self.letters, "republished", pass.count);
    fputs("\n", stderr);
    return status;
}

tide_status tide_letters_republish(tide_letters *letters, tide_error *error)
{
    tide_run_request job = {.until_idle = true, .prepare = send_all, .data = letters};
    return tide_app_run_request(letters->app, &job, error);
}
