/* The simulated worker, and the loop that lets one actor move at a time. */
#include "world.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/container.h>
#include <tidemill/event.h>

enum {
    FAULTY_STEPS = 600,
    MAX_STEPS = 400000,
    DRAIN_MS = 3600000,
    PATH_SIZE = 512
};

static void step(sim_world *world);

void sim_trace(const sim_world *world, const char *what, const sim_message *message)
{
    if (!world->verbose || world->dead)
        return;
    printf("%8.3f s  %s", (double)world->clock.virtual_ns / 1e9, what);
    if (message)
        printf(": message %zu, partition %d, key %d", sim_index(world, message),
               message->partition->base.number, message->key);
    putchar('\n');
}

static const char *journal_path(const sim_world *world, char path[PATH_SIZE])
{
    (void)snprintf(path, PATH_SIZE, "%s/slot-0.journal", world->state_dir);
    return path;
}

/* The code on the stack has to return, so a crash keeps the journal as it is now, and ignores the rest. */
static void crash(sim_world *world)
{
    if (world->dead)
        return;
    sim_trace(world, "the worker crashes", NULL);
    FILE *file = fopen(journal_path(world, (char[PATH_SIZE]){0}), "rb");
    if (!file)
        abort();
    world->remains_size = fread(world->remains, 1, sizeof world->remains, file);
    fclose(file);
    sim_broker_forget_uncommitted(world, NULL);
    world->dead = world->has_crashed = true;
    world->counts->crashes++;
}

static void restore_journal(const sim_world *world)
{
    FILE *file = fopen(journal_path(world, (char[PATH_SIZE]){0}), "r+b");
    if (!file || fwrite(world->remains, 1, world->remains_size, file) != world->remains_size ||
        fclose(file) != 0)
        abort();
}

static sim_message *message_in(const tide_ctx *ctx)
{
    sim_world *world = tide_ctx_data(ctx);
    return &world->messages[*(const unsigned char *)tide_event_payload(ctx).data];
}

static void on_init(const tide_ctx *ctx, void *world)
{
    sim_message *message = message_in(ctx);
    sim_trace(world, "started", message);
    sim_check_start(world, message, tide_event_attempt(ctx));
    message->delivery.running = true;
    message->starts++;
}

static void on_terminate(const tide_ctx *ctx, void *data)
{
    sim_world *world = data;
    sim_message *message = message_in(ctx);
    tide_outcome outcome = tide_ctx_outcome(ctx);
    sim_trace(world, outcome == TIDE_RETRY ? "will retry" : "ended", message);
    message->delivery.running = false;
    if (outcome != TIDE_RETRY && !world->dead) {
        message->delivery.outcome = outcome;
        message->finished = true;
    }
}

static tide_outcome handle(tide_ctx *ctx)
{
    sim_world *world = tide_ctx_data(ctx);
    sim_message *message = message_in(ctx);
    for (size_t steps = sim_below(world, 6); steps > 0; steps--)
        step(world);
    if (message->poison)
        crash(world);
    for (unsigned i = 0; i < message->emits; i++)
        tide_emit(ctx, message->unsendable && i == 0 ? "nowhere" : "out", .key = tide_event_key(ctx),
                  .payload = tide_event_payload(ctx));
    if (tide_ctx_cancelled(ctx) && sim_one_in(world, 2))
        return tide_reject(ctx, "cancelled", "gave up");
    if (message->stuck && world->stuck)
        return tide_retry(ctx, "stuck", "for long");
    if (message->failures > 0) {
        message->failures--;
        return tide_retry(ctx, "failed", "for a while");
    }
    return message->rejects ? tide_reject(ctx, "rejected", "for good") : TIDE_ACK;
}

static void handle_batch(tide_ctx *const *contexts, tide_outcome *outcomes, size_t count)
{
    sim_world *world = tide_ctx_data(contexts[0]);
    world->counts->batches += count > 1;
    for (size_t i = 0; i < count; i++)
        outcomes[i] = handle(contexts[i]);
}

static sim_delivery *delivery_of(sim_world *world, const tide_job *job)
{
    return &world->messages[job->message.position.major].delivery;
}

static void step_thread(sim_world *world, size_t index)
{
    tide_handler_thread *thread =
        tide_consumer_handler_thread(tide_scheduler_consumer(world->scheduler, 0), index);
    tide_job_span last = world->taken[index];
    if (world->inside[index])
        return;
    if (last.count > 0 && !world->has_run[index]) {
        world->inside[index] = true;
        world->has_run[index] = tide_handler_thread_run(thread);
        world->inside[index] = false;
        return;
    }
    for (size_t i = 0; i < last.count; i++)
        delivery_of(world, last.items[i])->handed_in = last.items[i]->outcome != TIDE_RETRY;
    world->has_run[index] = false;
    tide_job_span next = world->taken[index] = tide_handler_thread_exchange(thread, false);
    if (next.count == 0 && sim_one_in(world, 4))
        sim_check_idle_thread(world);
    world->counts->prefetched += last.count > 0 && next.items == last.items + 1;
    for (size_t i = 0; i < next.count; i++) {
        sim_check_take(world, &world->messages[next.items[i]->message.position.major]);
        delivery_of(world, next.items[i])->taken = true;
    }
}

/* Only the first crash is a random kill: two that met one innocent suspect would rightly convict it. */
static void inject_fault(sim_world *world)
{
    if (!world->has_crashed && sim_one_in(world, 100)) {
        crash(world);
    } else if (!world->draining && sim_one_in(world, 50)) {
        sim_trace(world, "the worker is asked to stop", NULL);
        world->draining = true;
        world->counts->stops++;
        tide_scheduler_drain(world->scheduler, (world->clock.virtual_ns / TIDE_NS_PER_MS) + DRAIN_MS);
    }
}

static void step(sim_world *world)
{
    if (world->dead || world->closed)
        return;
    size_t actor = world->is_fast && !sim_one_in(world, 4) ? 4 : sim_below(world, 10);
    if (actor < 2)
        world->closed = !tide_io_thread_step(world->io);
    else if (actor < 4)
        tide_publisher_step(tide_scheduler_publisher(world->scheduler, 0), 0);
    else if (actor < 8)
        step_thread(world, sim_below(world, world->config.concurrency));
    else if (actor < 9)
        world->clock.virtual_ns += (int64_t)sim_below(world, 20 * TIDE_NS_PER_MS);
    else if (world->faulty)
        inject_fault(world);
}

static void start_worker(sim_world *world)
{
    if (world->dead)
        restore_journal(world);
    world->dead = world->closed = world->draining = false;
    memset(world->taken, 0, sizeof world->taken);
    memset(world->has_run, 0, sizeof world->has_run);
    world->journal = tide_journal_open(world->state_dir, NULL);
    tide_scheduler_options options = {.connections = &world->connection,
                                      .connection_count = 1,
                                      .configs = &world->config,
                                      .config_count = 1,
                                      .journal = world->journal,
                                      .stepped = true,
                                      .seed = tide_random_next(&world->random) | 1};
    if (!world->journal || tide_scheduler_create(&options, &world->scheduler, NULL) != TIDE_OK)
        abort();
    world->io = tide_consumer_io_thread(tide_scheduler_consumer(world->scheduler, 0));
}

static void end_worker(sim_world *world)
{
    tide_error failure;
    if (tide_scheduler_failed(world->scheduler, &failure))
        sim_violate(world, "repeated", failure.message, NULL);
    tide_scheduler_destroy(world->scheduler);
    tide_journal_close(world->journal);
}

static void run(sim_world *world)
{
    start_worker(world);
    for (size_t steps = 0; !world->violation.kind[0]; steps++) {
        world->faulty = !world->steady && steps < FAULTY_STEPS;
        step(world);
        if (world->dead || world->closed) {
            end_worker(world);
            start_worker(world);
        }
        if (steps % 16 == 0 && sim_nothing_left(world)) {
            if (!world->stuck)
                break;
            world->stuck = false;
        }
        if (steps == MAX_STEPS ||
            world->counts->crashes - world->earlier_crashes > (CRASH_LIMIT + 1) * MAX_MESSAGES)
            sim_violate(world, "isolation", "the worker never finishes", NULL);
    }
    world->dead = true;
    end_worker(world);
}

static bool play(sim_world *world, uint64_t seed, const char *state_dir, sim_counts *counts)
{
    static const char *const connectors[] = {"default"};
    world->random = seed;
    world->state_dir = state_dir;
    world->counts = counts;
    world->earlier_crashes = counts->crashes;
    world->clock.is_virtual = true;
    sim_generate(world);
    if (world->steady)
        sim_make_steady(world);
    const tide_hooks hooks = {.on_init = on_init, .on_terminate = on_terminate, .data = world};
    tide_serializers *serializers = tide_serializers_create();
    tide_pipeline *pipeline = &world->pipeline;
    pipeline->container = tide_container_create(NULL);
    if (!serializers || tide_container_build(pipeline->container, NULL) != TIDE_OK)
        abort();
    pipeline->clock = &world->clock;
    pipeline->consumer =
        (tide_consumer_options){.name = "simulated", .batch_handler = handle_batch, .data = world};
    if (pipeline->batch_size == 1)
        pipeline->consumer.handler = handle;
    pipeline->hooks = &hooks;
    pipeline->hook_count = 1;
    pipeline->connectors = connectors;
    pipeline->connector_count = 1;
    pipeline->codec.serializers = serializers;
    pipeline->group = "group";
    world->config.pipeline = pipeline;
    world->connection = (tide_named_connection){"default", &sim_connector, world};

    run(world);
    (void)remove(journal_path(world, (char[PATH_SIZE]){0}));
    tide_container_destroy(pipeline->container);
    tide_serializers_destroy(serializers);
    return !world->violation.kind[0];
}

bool sim_play(uint64_t seed, const char *state_dir, bool verbose, sim_counts *counts, tide_error *violation)
{
    sim_world world = {.verbose = verbose};
    bool held = play(&world, seed, state_dir, counts);
    *violation = world.violation;
    return held;
}

bool sim_play_steadily(uint64_t seed, const char *state_dir, sim_counts *counts,
                       sim_message results[MAX_MESSAGES])
{
    sim_world world = {.steady = true};
    bool held = play(&world, seed, state_dir, counts);
    memcpy(results, world.messages, sizeof world.messages);
    return held;
}
