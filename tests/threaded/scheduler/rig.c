/* The rig's source, and the scheduler that is built on it. */
#include "rig.h"

#include "scheduler/dispatch/dispatch.h"
#include "scheduler/supervisor.h"

#include <fcntl.h>
#include <stdlib.h>
#include <tidemill/container.h>
#include <tidemill/event.h>
#include <time.h>
#include <unistd.h>

#define CONSUMER "rigged"

enum {
    WINDOW = 1024,
    MAX_SHORT_POLL_MS = 10,
    TIMEOUT_MS = 20000,
    PAUSE_NS = 200000,
};

typedef struct rig_record {
    size_t index;
    size_t key;
    bool acknowledged;
} rig_record;

rig_counts rig_seen;
static tide_scheduler *rig_scheduler;
static _Thread_local size_t place_in_batch;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed;

static struct rig {
    rig_options options;
    tide_clock clock;
    tide_serializers *serializers;
    tide_pipeline pipeline;
    tide_consumer_config config;
    tide_named_connection connection;
    tide_journal *journal;

    /* The I/O thread's. */
    tide_source_host *host;
    tide_partition partitions[RIG_PARTITIONS];
    rig_record *records;
    size_t delivered;

    /* Under the lock. */
    bool parks;
    bool woken;
    tide_partition *to_revoke;
    bool lost;
} rig;

static tide_status open_source(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **source, tide_error *error)
{
    (void)options;
    (void)error;
    rig.host = host;
    *source = connection;
    return TIDE_OK;
}

static void assign_all(void)
{
    for (size_t i = 0; i < RIG_PARTITIONS; i++)
        rig.host->assigned(rig.host, &rig.partitions[i]);
}

static tide_message message_of(rig_record *record)
{
    return (tide_message){.partition = &rig.partitions[record->key % RIG_PARTITIONS],
                          .position.major = record->index,
                          .key = {&record->key, sizeof record->key},
                          .payload = {&record->index, sizeof record->index}};
}

static void deliver_next(void)
{
    tide_message *message = rig.host->deliver(rig.host);
    if (!message)
        abort();
    *message = message_of(&rig.records[rig.delivered++]);
}

/* Hold the lock. */
static void rest(int timeout_ms)
{
    int64_t deadline_ns = tide_time_after(tide_monotonic_ns(), timeout_ms);
    while (rig.parks || !rig.woken) {
        if (rig.parks || timeout_ms > MAX_SHORT_POLL_MS) {
            POKE(rig_seen.io_has_rested, true);
            pthread_cond_wait(&changed, &lock);
        } else if (!tide_condition_wait_until(&changed, &lock, deadline_ns)) {
            break;
        }
    }
    rig.woken = false;
}

static tide_status poll_source(void *source, tide_room room, int timeout_ms, tide_error *error)
{
    (void)source;
    (void)error;
    if (BUMP(rig_seen.polls) == 0)
        assign_all();
    size_t before = rig.delivered;
    while (rig.delivered - before < room.messages && rig.delivered < rig.options.messages)
        deliver_next();
    if (rig.delivered > before)
        return TIDE_OK;

    pthread_mutex_lock(&lock);
    rest(timeout_ms);
    if (rig.to_revoke) {
        rig.host->revoking(rig.host, rig.to_revoke, rig.lost);
        rig.to_revoke = NULL;
        POKE(rig_seen.polls_at_revocation, PEEK(rig_seen.polls));
    }
    pthread_mutex_unlock(&lock);
    return TIDE_OK;
}

static void wake(void *source)
{
    (void)source;
    pthread_mutex_lock(&lock);
    rig.woken = true;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
}

static void acknowledge(void *source, tide_message *const *messages, size_t count)
{
    (void)source;
    const size_t keys = rig.options.keys;
    for (size_t i = 0; i < count; i++) {
        size_t index = messages[i]->position.major;
        if (rig.records[index].acknowledged || (index >= keys && !rig.records[index - keys].acknowledged))
            BUMP(rig_seen.acknowledged_out_of_turn);
        rig.records[index].acknowledged = true;
        BUMP(rig_seen.acknowledged);
    }
}

static void abandon(void *source, tide_message *const *messages, size_t count)
{
    (void)source;
    (void)messages;
    atomic_fetch_add_explicit(&rig_seen.abandoned, count, memory_order_relaxed);
}

static void unpin(void *source, tide_message *message)
{
    (void)source;
    message->buffer = NULL;
}

static tide_status close_source(void *source, int64_t deadline_ms, tide_error *error)
{
    (void)source;
    (void)deadline_ms;
    (void)error;
    for (size_t i = 0; i < RIG_PARTITIONS; i++)
        rig.host->released(rig.host, &rig.partitions[i]);
    return TIDE_OK;
}

static const tide_connector connector = {
    .struct_size = sizeof(tide_connector),
    .name = "rig",
    .source = &(const tide_source_ops){.open = open_source,
                                       .poll = poll_source,
                                       .wake = wake,
                                       .acknowledge = acknowledge,
                                       .abandon = abandon,
                                       .unpin = unpin,
                                       .close = close_source},
};

void rig_pause(void)
{
    nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
}

void rig_keep_waiting(int64_t since_ms, const char *condition)
{
    if (tide_monotonic_ms() - since_ms > TIMEOUT_MS)
        fail_msg("it never came true that %s", condition);
    rig_pause();
}

/* The journal of a worker that died while it ran the suspects. Its folder is removed at once. */
static tide_journal *inherit_journal(void)
{
    char folder[] = "/tmp/tidemill-rig-XXXXXX";
    assert_non_null(mkdtemp(folder));
    size_t every = rig.options.suspect_every;
    size_t count = rig.options.messages / every;
    tide_journal *journal = tide_journal_open(folder, NULL);
    tide_journal_cell *cells = tide_journal_cells(journal, count);
    for (size_t i = 0; i < count; i++) {
        tide_message message = message_of(&rig.records[((i + 1) * every) - 1]);
        cells[i] = tide_journal_message_hash(tide_journal_seed(CONSUMER, message.partition), &message);
    }
    tide_journal_close(journal);
    journal = tide_journal_open(folder, NULL);

    int folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    unlinkat(folder_fd, "slot-0.lock", 0);
    unlinkat(folder_fd, "slot-0.journal", 0);
    close(folder_fd);
    assert_int_equal(rmdir(folder), 0);
    return journal;
}

void rig_start_with(rig_options options)
{
    tide_condition_init(&changed);
    static const char *const connectors[] = {"default"};
    rig_seen = (rig_counts){0};
    rig = (struct rig){.options = options,
                       .clock.is_virtual = true,
                       .serializers = tide_serializers_create(),
                       .connection = {"default", &connector, &rig},
                       .records = calloc(options.messages, sizeof(rig_record)),
                       .parks = options.parks};
    for (int32_t i = 0; i < RIG_PARTITIONS; i++)
        rig.partitions[i] = (tide_partition){.source = "in", .number = i};
    assert_non_null(rig.records);
    for (size_t i = 0; i < options.messages; i++)
        rig.records[i] = (rig_record){.index = i, .key = i % options.keys};
    rig.journal = options.suspect_every > 0 ? inherit_journal() : tide_journal_open(NULL, NULL);
    rig.pipeline = (tide_pipeline){.consumer = {.name = CONSUMER, .handler = options.handler},
                                   .container = tide_container_create(NULL),
                                   .clock = &rig.clock,
                                   .connectors = connectors,
                                   .connector_count = 1,
                                   .codec.serializers = rig.serializers,
                                   .group = "group",
                                   .retry.attempts = 2,
                                   .batch_size = 1};
    rig.config =
        (tide_consumer_config){.pipeline = &rig.pipeline,
                               .source = {.max_in_flight = WINDOW, .max_in_flight_bytes = SIZE_MAX / 8},
                               .concurrency = options.concurrency};
    assert_true(rig.serializers && rig.journal && rig.pipeline.container);
    assert_int_equal(tide_container_build(rig.pipeline.container, NULL), TIDE_OK);

    const tide_scheduler_options scheduling = {.connections = &rig.connection,
                                               .connection_count = 1,
                                               .configs = &rig.config,
                                               .config_count = 1,
                                               .journal = rig.journal};
    assert_int_equal(tide_scheduler_create(&scheduling, &rig_scheduler, NULL), TIDE_OK);
    assert_int_equal(tide_scheduler_start(rig_scheduler, NULL), TIDE_OK);
}

void rig_unpark(void)
{
    pthread_mutex_lock(&lock);
    rig.parks = false;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
}

void rig_revoke(int32_t partition, bool lost)
{
    pthread_mutex_lock(&lock);
    rig.to_revoke = &rig.partitions[partition];
    rig.lost = lost;
    pthread_mutex_unlock(&lock);
    wake(&rig);
    rig_unpark();
    WAIT_UNTIL(PEEK(rig_seen.polls_at_revocation) > 0);
    WAIT_UNTIL(PEEK(rig_seen.polls) > PEEK(rig_seen.polls_at_revocation));
}

void rig_drain(void)
{
    tide_scheduler_drain(rig_scheduler, TIMEOUT_MS);
}

void rig_stop(void)
{
    if (!rig_scheduler)
        return;
    rig_drain();
    rig_unpark();
    WAIT_UNTIL(tide_scheduler_drained(rig_scheduler));
    tide_scheduler_destroy(rig_scheduler);
    rig_scheduler = NULL;
    tide_journal_close(rig.journal);
    tide_container_destroy(rig.pipeline.container);
    tide_serializers_destroy(rig.serializers);
    free(rig.records);
}

size_t rig_message_of(const tide_ctx *ctx)
{
    size_t index;
    memcpy(&index, tide_event_payload(ctx).data, sizeof index);
    return index;
}

size_t rig_place_in_batch(void)
{
    return place_in_batch;
}

/* The linker leads the scheduler's calls through these, so that the tests can see what is private to it. */
__typeof__(tide_dispatch_exchange) __real_tide_dispatch_exchange, __wrap_tide_dispatch_exchange;
__typeof__(tide_dispatch_pause) __real_tide_dispatch_pause, __wrap_tide_dispatch_pause;
__typeof__(tide_supervisor_thread_ended) __real_tide_supervisor_thread_ended,
    __wrap_tide_supervisor_thread_ended;

/* The jobs of a prefetch batch are neighbours in one array. */
tide_job_span __wrap_tide_dispatch_exchange(tide_dispatch_slot *slot, bool is_fast, bool wait)
{
    static _Thread_local tide_job *const *last;
    tide_job_span jobs = __real_tide_dispatch_exchange(slot, is_fast, wait);
    place_in_batch = last && jobs.items == last + 1 ? place_in_batch + 1 : 0;
    last = jobs.items;
    return jobs;
}

size_t __wrap_tide_dispatch_pause(tide_dispatch *dispatch, tide_pause_reason reason, bool paused)
{
    size_t running = __real_tide_dispatch_pause(dispatch, reason, paused);
    if (reason == TIDE_PAUSE_ISOLATION)
        atomic_store(&rig_seen.isolating, paused);
    return running;
}

void __wrap_tide_supervisor_thread_ended(tide_supervisor *supervisor)
{
    BUMP(rig_seen.ended_threads);
    __real_tide_supervisor_thread_ended(supervisor);
}
