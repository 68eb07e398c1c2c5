/* Dead letters that are made outside an attempt: for a poison message, or for a refused emit. */
#include "scheduler/jobs/job.h"

#include "pipeline/dead_letter.h"
#include "pipeline/identity.h"

bool tide_job_dead_letter(tide_job *job, const tide_pipeline *pipeline, uint32_t attempts,
                          const tide_error *error)
{
    if (!tide_dead_letter_stage(pipeline, &job->message, attempts, error, &job->outgoing))
        return false;
    job->outcome = TIDE_DEAD_LETTER;
    tide_pipeline_log(pipeline, &job->message, TIDE_LOG_ERROR, "dead letter to %s: %s: %s",
                      job->outgoing.first->record.destination, error->kind, error->message);
    return true;
}
