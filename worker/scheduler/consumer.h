/* A running consumer, as the scheduler's files share it.
 *
 * Its I/O thread owns the source, the window and all settlement. Its handler threads own their
 * runners. The two sides meet only in the dispatch, whose lock guards a few pointer moves for each message.
 */
#ifndef TIDE_SCHEDULER_CONSUMER_H
#define TIDE_SCHEDULER_CONSUMER_H

#include "base/thread.h"
#include "pipeline/identity.h"
#include "pipeline/runner.h"
#include "scheduler/blocking.h"
#include "scheduler/dispatch/prefetch_batch.h"
#include "scheduler/dispatch/throttle.h"
#include "scheduler/jobs/window.h"
#include "scheduler/report.h"

typedef struct tide_publication tide_publication;

/* What the I/O thread knows of a partition. */
typedef struct tide_partition_state {
    tide_partition *partition;
    uint64_t seed; /* stands for the consumer, the source and the number in hashes */
    size_t count;  /* its jobs in the window */
    size_t bytes;  /* their part of its size */
    uint64_t acknowledged;
    int64_t lag;
    int64_t settled_ns; /* when one of them last left */
    int64_t revoked_ns;
    bool revoking; /* nothing more of it starts */
    bool fenced;   /* nothing more of it is acknowledged */
    bool lost;     /* what runs of it is cancelled */
    tide_blocking blocking;
} tide_partition_state;

typedef struct tide_handler_thread {
    alignas(TIDE_CACHE_LINE) tide_consumer *consumer;
    tide_runner *runner; /* NULL once the thread has ended */
    tide_attempt *attempts;
    tide_journal_cell *cells;
    _Atomic int64_t started_ns; /* of the current run, or TIDE_NEVER */
    pthread_t thread;
    bool joinable;

    /* Its own. */
    tide_job *const *current; /* what it runs: `jobs`, or a place in the batch */
    int64_t last_started_ns;
    bool is_fast; /* its last two runs began in quick succession */

    /* Written under the dispatch lock. */
    struct tide_handler_thread *next_with_batch;
    tide_job **jobs; /* out of date while its batch is open */
    size_t job_count;
    bool busy; /* counts among the running; a suspect's thread does not while it waits to be alone */
    bool cancelled;
    bool has_batch;

    tide_prefetch_batch batch;
} tide_handler_thread;

typedef struct tide_dispatch {
    alignas(TIDE_CACHE_LINE) pthread_mutex_t lock;
    tide_job_queue ready;
    tide_job_queue done;
    tide_handler_thread *with_batches;
    size_t running;      /* threads */
    size_t sleeping;     /* threads */
    size_t staged_size;  /* of the emits and dead letters of jobs in the window */
    bool held;           /* nothing starts: a suspect wants the process to itself */
    bool waking;         /* a sleeping thread has been signalled, and has yet to wake */
    bool commit_overdue; /* nothing starts; only the I/O thread writes it, and so reads it freely */
    bool stopping;
    /* When the sleeping I/O thread wants to be woken, besides when the last running thread stops. */
    bool io_asleep;
    bool wake_when_done;
    size_t wake_below_ready;

    tide_staged *returned; /* by the publishers */
    tide_staged *last_returned;
    tide_throttle throttle;
    pthread_cond_t work;
} tide_dispatch;

typedef struct tide_drain {
    bool begun;
    bool cancelled;
    bool gave_up;
    int64_t cancel_at_ns;
    int64_t give_up_at_ns;
    int64_t close_by_ms;
} tide_drain;

struct tide_consumer {
    /* Fixed once it is created. */
    tide_scheduler *scheduler;
    const tide_consumer_config *config;
    const tide_pipeline *pipeline;
    const tide_named_connection *connection;
    tide_handler_thread *threads;
    uint64_t lane_seed;
    bool reports_settlements;
    tide_completion completion;

    tide_dispatch dispatch;

    /* The I/O thread's alone. */
    alignas(TIDE_CACHE_LINE) tide_source_host host;
    tide_window window;
    tide_job_queue delivered; /* in this poll */
    tide_job_queue collected; /* trades places with the dispatch's `done` */
    TIDE_ARRAY(tide_partition_state *) partitions;
    bool must_revoke; /* a state has changed, and its jobs have yet to follow */
    bool broken;      /* the source has failed for good */
    size_t publishing;
    size_t handled_this_tick;
    size_t handled_last_tick;
    int64_t tick_at_ns;
    int64_t ask_idle_at_ns;
    int64_t requeue_at_ns; /* TIDE_NEVER unless the assignment has just changed */
    int64_t uncommitted_ms;
    uint64_t random;
    tide_drain drain;
    pthread_t io_thread;
    bool io_joinable;

    /* For any thread. */
    pthread_mutex_t source_lock; /* keeps `wake` from meeting `close`, which sets `source` to NULL */
    void *source;
    atomic_bool connected;
    _Atomic int64_t drain_deadline_ms; /* TIDE_NEVER until a drain is asked for */
    _Atomic uint64_t idle_at;          /* the scheduler's `activity` when it last found itself idle, or 0 */
    tide_report report;
};

struct tide_scheduler {
    tide_scheduler_options options;
    tide_publisher **publishers; /* one for each connection */
    tide_consumer *consumers;
    size_t consumer_count;
    atomic_size_t live_threads;
    _Atomic uint64_t activity; /* grows whenever one consumer may have given another work */
    _Atomic(tide_handler_thread *) alone;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t published;
    tide_publication *timed_out; /* those that their callers no longer wait for */
    bool failed;
    tide_error failure;
};

static inline tide_partition_state *tide_job_partition(const tide_job *job)
{
    return job->message.partition->host_data;
}

static inline int64_t tide_consumer_now_ns(const tide_consumer *consumer)
{
    return tide_clock_ns(consumer->pipeline->clock);
}

/* Whether other workers could take what this one leaves unread, as on a Redis stream. A source that can
 * requeue has its partitions to itself. */
static inline bool tide_consumer_shares_queue(const tide_consumer *consumer)
{
    return !consumer->connection->connector->source->requeue;
}

/* Whether what waits for the broker fills the window by itself, so that nothing may start and add to it.
 * Hold the dispatch lock. */
static inline bool tide_consumer_backlogged(const tide_consumer *consumer)
{
    return consumer->dispatch.staged_size >= consumer->config->source.max_in_flight_bytes;
}

/* scheduler.c. Any thread. */
void tide_scheduler_announce(tide_scheduler *scheduler);
void tide_scheduler_fail(tide_scheduler *scheduler, const tide_error *error);
void tide_scheduler_thread_ended(tide_scheduler *scheduler);

/* publish.c */
void tide_scheduler_free_timed_out(tide_scheduler *scheduler);

/* consumer.c. After `init`, `free` is due even if `open` fails. */
void tide_consumer_init(tide_consumer *consumer, tide_scheduler *scheduler,
                        const tide_consumer_config *config, uint64_t seed);
size_t tide_consumer_cell_count(const tide_consumer_config *config);
tide_status tide_consumer_open(tide_consumer *consumer, tide_journal_cell *cells, tide_error *error);
tide_status tide_consumer_start(tide_consumer *consumer, tide_error *error);
void tide_consumer_close_source(tide_consumer *consumer, int64_t deadline_ms);
void tide_consumer_join(tide_consumer *consumer);
void tide_consumer_free(tide_consumer *consumer);
void tide_consumer_wake_io_thread(tide_consumer *consumer); /* any thread */

/* dispatch.c */

/* Hands in the thread's jobs and takes the next. Without `wait`, false when none may start now; with it,
 * false only when the consumer stops. */
bool tide_dispatch_exchange(tide_handler_thread *thread, bool wait);
void tide_dispatch_lock(tide_dispatch *dispatch);
/* These three want the lock held. Closing the batches leaves each thread with only the jobs that it runs. */
void tide_dispatch_close_batches(tide_dispatch *dispatch);
void tide_dispatch_make_ready(tide_dispatch *dispatch, tide_job *job);
void tide_dispatch_unlock_and_wake_one(tide_dispatch *dispatch);
/* For the runners of a consumer that has a breaker. Its data is the runner's thread. */
tide_breaker_hook tide_dispatch_ask_breaker;
tide_completion_handler tide_dispatch_receive;

/* handler_thread.c */
void *tide_handler_thread_main(void *data);
/* Runs the jobs that the thread has taken. False, with nothing run, while a suspect has yet to be alone. */
bool tide_handler_thread_run(tide_handler_thread *thread);

/* quarantine.c */
typedef enum tide_isolation {
    TIDE_ISOLATION_WAITING,
    TIDE_ISOLATION_GRANTED,
    TIDE_ISOLATION_CANCELLED
} tide_isolation;
/* Gives a delivered job its hash and its suspicion. */
void tide_quarantine_examine(tide_consumer *consumer, tide_job *job);
/* Never blocks: ask again while TIDE_ISOLATION_WAITING, and then leave. */
tide_isolation tide_quarantine_enter(tide_handler_thread *thread);
void tide_quarantine_leave(tide_handler_thread *thread);

/* The rest runs on the I/O thread. */

/* io_thread.c. A step is one round of it; false once the source is closed. */
void *tide_io_thread_main(void *data);
bool tide_io_thread_step(tide_consumer *consumer);
/* The consumer cannot go on: it reads no more, and the scheduler fails, which calls for a drain. */
void tide_io_thread_fail(tide_consumer *consumer, const tide_error *error);

/* source_host.c */
extern const tide_source_host tide_source_host_callbacks;
/* Moves what the last poll delivered into the lanes. */
void tide_source_host_admit(tide_consumer *consumer);
/* Gives the source its buffer back, if the message can be copied. No thread may be running the job. */
void tide_source_host_unpin(tide_consumer *consumer, tide_job *job);

/* settlement.c */

/* Deals with what handler threads, publishers and timers have handed back; true if an attempt had ended. */
bool tide_settlement_advance(tide_consumer *consumer, int64_t now_ns);
/* Queues the acknowledgement of this job and of those behind it, as far as the lane's order allows. */
void tide_settlement_release_lane(tide_consumer *consumer, tide_job *job);
void tide_settlement_acknowledge(tide_consumer *consumer, int64_t now_ns);

/* requeue.c. Schedule a pass whenever the assignment changes. */
void tide_requeue_schedule(tide_consumer *consumer);
void tide_requeue_advance(tide_consumer *consumer, int64_t now_ns);
/* What a source that can requeue reserves for each partition, in messages or in bytes. */
size_t tide_requeue_share(size_t window, size_t partitions);

/* uncommitted.c */
void tide_uncommitted_check(tide_consumer *consumer);

/* revoke.c */

/* Moves a job that no thread has from its lane to the window's `settling`. Hold the dispatch lock, and prune
 * the ready queue before releasing it. */
void tide_revoke_pull(tide_consumer *consumer, tide_job *job);
void tide_revoke_prune_ready(tide_dispatch *dispatch);
/* Hands back to the source every job that its partition's state no longer lets go on. */
void tide_revoke(tide_consumer *consumer, int64_t now_ns);
/* Hands back the jobs in the window's `settling`, which have left their lanes. */
void tide_revoke_abandon(tide_consumer *consumer);
/* Forfeits each revoking partition that waits for a confirmation which is overdue, or can never come. */
void tide_revoke_expire(tide_consumer *consumer, int64_t now_ns);
/* Moves revocations and the drain along; true when the source may be closed. */
bool tide_revoke_advance(tide_consumer *consumer, int64_t now_ns);

#endif
