/* Runs attempts, and notes each message in the crash journal while it runs. */
#include "scheduler/dispatch/handler_thread.h"

#include "pipeline/identity.h"
#include "scheduler/crash/quarantine.h"
#include "scheduler/supervisor.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

enum {
    FAST_NS = 20000
};

struct tide_handler_thread {
    const tide_consumer_env *env;
    tide_dispatch_slot *slot;
    tide_runner *runner; /* NULL once the thread has ended */
    tide_journal_cell *cells;
    tide_job_span jobs;
    int64_t last_started_ns;
    bool is_fast; /* its last two runs began within FAST_NS */

    /* For any thread. */
    _Atomic int64_t started_ns; /* of the current run, or TIDE_NEVER */
    _Atomic uint64_t poison_count;

    tide_attempt attempts[];
};

tide_handler_thread *tide_handler_thread_create(const tide_consumer_env *env, size_t index,
                                                tide_journal_cell *cells, uint64_t seed)
{
    tide_handler_thread *thread =
        tide_calloc_lines(1, sizeof *thread + (env->pipeline->batch_size * sizeof(tide_attempt)));
    if (!thread || !(thread->runner = tide_dispatch_attach(env->dispatch, index, seed, &thread->slot))) {
        free(thread);
        return NULL;
    }
    thread->env = env;
    thread->cells = cells;
    atomic_init(&thread->started_ns, TIDE_NEVER);
    return thread;
}

void tide_handler_thread_destroy(tide_handler_thread *thread)
{
    if (thread)
        tide_runner_destroy(thread->runner);
    free(thread);
}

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
    tide_job_span jobs = thread->jobs;
    for (size_t i = 0; i < jobs.count; i++) {
        tide_job *job = jobs.items[i];
        assert(tide_job_state_of(job) == TIDE_JOB_RUNNING && !job->outgoing.first);
        thread->attempts[i] =
            (tide_attempt){.message = &job->message, .number = job->attempts + 1, .outgoing = &job->outgoing};
        atomic_store_explicit(&thread->cells[i], job->hash, memory_order_relaxed);
    }
    int64_t now_ns = tide_env_now_ns(thread->env);
    thread->is_fast = now_ns - thread->last_started_ns < FAST_NS;
    thread->last_started_ns = now_ns;
    atomic_store_explicit(&thread->started_ns, now_ns, memory_order_relaxed);
    tide_runner_run(thread->runner, thread->attempts, jobs.count, now_ns);
    atomic_store_explicit(&thread->started_ns, TIDE_NEVER, memory_order_relaxed);
    for (size_t i = 0; i < jobs.count; i++) {
        atomic_store_explicit(&thread->cells[i], 0, memory_order_release);
        note_result(jobs.items[i], &thread->attempts[i]);
    }
}

static void retry_without_attempt(tide_job *job, int64_t delay_ms)
{
    tide_outgoing_clear(&job->outgoing);
    job->outcome = TIDE_RETRY;
    job->retry_delay_ms = delay_ms;
    job->error_kind = NULL;
}

static void dead_letter_poison(tide_handler_thread *thread, tide_job *job)
{
    const tide_pipeline *pipeline = thread->env->pipeline;
    uint32_t crashes = thread->env->config->crash_limit;
    tide_error error;
    tide_error_set(&error, TIDE_FAILED, "handler.crashed",
                   "the process died %" PRIu32 " time%s while this message ran alone in it", crashes,
                   crashes == 1 ? "" : "s");
    if (!tide_job_dead_letter(job, pipeline, crashes, &error)) {
        retry_without_attempt(job, pipeline->retry.max_backoff_ms);
        return;
    }
    job->attempts = crashes;
    atomic_fetch_add(&thread->poison_count, 1);
}

static bool run_suspect(tide_handler_thread *thread, tide_job *job)
{
    tide_isolation isolation = tide_quarantine_enter(thread->env->quarantine, thread->slot, job);
    if (isolation == TIDE_ISOLATION_WAITING)
        return false;
    if (isolation == TIDE_ISOLATION_GRANTED) {
        tide_pipeline_log(thread->env->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message was in flight when a worker died, so it runs alone");
        run_jobs(thread);
    } else {
        retry_without_attempt(job, 0);
    }
    tide_quarantine_leave(thread->env->quarantine, thread->slot);
    return true;
}

tide_job_span tide_handler_thread_exchange(tide_handler_thread *thread, bool wait)
{
    thread->jobs = tide_dispatch_exchange(thread->slot, thread->is_fast, wait);
    return thread->jobs;
}

bool tide_handler_thread_run(tide_handler_thread *thread)
{
    tide_job *first = thread->jobs.items[0];
    assert(first->suspicion == TIDE_UNSUSPECTED || thread->jobs.count == 1);
    if (first->suspicion == TIDE_SUSPECT)
        return run_suspect(thread, first);
    if (first->suspicion == TIDE_POISON)
        dead_letter_poison(thread, first);
    else
        run_jobs(thread);
    return true;
}

void *tide_handler_thread_main(void *thread)
{
    tide_handler_thread *self = thread;
    /* Suspects are rare, so their thread polls. That keeps the other threads free of any check for them. */
    const struct timespec pause = tide_timespec(TIDE_NS_PER_MS);
    while (tide_handler_thread_exchange(self, true).count > 0)
        while (!tide_handler_thread_run(self))
            nanosleep(&pause, NULL);
    tide_runner_destroy(self->runner);
    self->runner = NULL;
    tide_supervisor_thread_ended(self->env->supervisor);
    return NULL;
}

void tide_handler_thread_describe(const tide_handler_thread *thread, tide_consumer_report *report,
                                  int64_t now_ns)
{
    int64_t timeout_ms = thread->env->pipeline->timeout_ms;
    int64_t started_ns = atomic_load_explicit(&thread->started_ns, memory_order_relaxed);
    int64_t hung_at_ns =
        tide_time_after(tide_time_after(started_ns, timeout_ms), thread->env->config->hang_grace_ms);
    report->running += started_ns != TIDE_NEVER;
    report->hung += timeout_ms > 0 && now_ns >= hung_at_ns;
    report->late_dead_letters += atomic_load(&thread->poison_count);
}
