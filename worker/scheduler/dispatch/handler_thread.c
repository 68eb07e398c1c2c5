/* A handler thread: it runs the jobs that it takes, with the crash journal looking on. */
#include "pipeline/dead_letter.h"
#include "scheduler/consumer.h"

#include <inttypes.h>
#include <time.h>

enum {
    FAST_NS = 20000
};

static void note_result(tide_job *job, const tide_attempt *attempt)
{
    job->outcome = (uint8_t)attempt->outcome;
    job->attempts += attempt->counts_as_attempt && job->attempts < TIDE_UNLIMITED_ATTEMPTS - 1;
    if (attempt->outcome == TIDE_RETRY) {
        job->retry_delay_ms = attempt->retry_delay_ms;
        job->error_kind = tide_arena_copy(&job->outgoing.arena, tide_text(attempt->error->kind));
    }
}

static void run_jobs(tide_handler_thread *thread)
{
    size_t count = thread->job_count;
    for (size_t i = 0; i < count; i++) {
        tide_job *job = thread->current[i];
        thread->attempts[i] =
            (tide_attempt){.message = &job->message, .number = job->attempts + 1, .outgoing = &job->outgoing};
        atomic_store_explicit(&thread->cells[i], job->hash, memory_order_relaxed);
    }
    int64_t now_ns = tide_consumer_now_ns(thread->consumer);
    thread->is_fast = now_ns - thread->last_started_ns < FAST_NS;
    thread->last_started_ns = now_ns;
    atomic_store_explicit(&thread->started_ns, now_ns, memory_order_relaxed);
    tide_runner_run(thread->runner, thread->attempts, count, now_ns);
    atomic_store_explicit(&thread->started_ns, TIDE_NEVER, memory_order_relaxed);
    for (size_t i = 0; i < count; i++) {
        atomic_store_explicit(&thread->cells[i], 0, memory_order_release);
        note_result(thread->current[i], &thread->attempts[i]);
    }
}

static void put_back(tide_job *job, int64_t delay_ms)
{
    tide_outgoing_clear(&job->outgoing);
    job->outcome = TIDE_RETRY;
    job->retry_delay_ms = delay_ms;
    job->error_kind = NULL;
}

static void dead_letter_poison(tide_consumer *consumer, tide_job *job)
{
    const tide_pipeline *pipeline = consumer->pipeline;
    uint32_t crashes = consumer->config->crash_limit;
    tide_error error;
    tide_error_set(&error, TIDE_FAILED, "handler.crashed",
                   "the process died %" PRIu32 " time%s while this message ran alone in it", crashes,
                   crashes == 1 ? "" : "s");
    if (!tide_report_late_dead_letter(consumer, job, crashes, &error)) {
        put_back(job, pipeline->retry.max_backoff_ms);
        return;
    }
    job->attempts = crashes;
}

static bool run_suspect(tide_handler_thread *thread, tide_job *job)
{
    tide_isolation isolation = tide_quarantine_enter(thread);
    if (isolation == TIDE_ISOLATION_WAITING)
        return false;
    if (isolation == TIDE_ISOLATION_GRANTED) {
        tide_pipeline_log(thread->consumer->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message was in flight when a worker died, so it runs alone");
        run_jobs(thread);
    } else {
        put_back(job, 0);
    }
    tide_quarantine_leave(thread);
    return true;
}

bool tide_handler_thread_run(tide_handler_thread *thread)
{
    tide_job *first = thread->current[0];
    if (first->suspicion == TIDE_SUSPECT)
        return run_suspect(thread, first);
    if (first->suspicion == TIDE_POISON)
        dead_letter_poison(thread->consumer, first);
    else
        run_jobs(thread);
    return true;
}

void *tide_handler_thread_main(void *data)
{
    tide_handler_thread *thread = data;
    /* Suspects are rare, so theirs is a polling wait: it keeps the others' path free of any check for them.
     */
    const struct timespec pause = tide_timespec(TIDE_NS_PER_MS);
    while (tide_dispatch_exchange(thread, true))
        while (!tide_handler_thread_run(thread))
            nanosleep(&pause, NULL);
    tide_runner_destroy(thread->runner);
    thread->runner = NULL;
    tide_scheduler_thread_ended(thread->consumer->scheduler);
    return NULL;
}
