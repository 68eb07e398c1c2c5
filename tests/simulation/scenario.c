/* Draws a world's settings and messages from its seed. */
#include "world.h"

static void generate_settings(sim_world *world)
{
    world->pipeline.retry = (tide_retry_policy){1 + (uint32_t)sim_below(world, 4), 1, 50};
    world->pipeline.batch_size = sim_one_in(world, 4) ? 2 + sim_below(world, 4) : 1;
    world->config.ordering = sim_one_in(world, 4) ? (tide_ordering)sim_below(world, 3) : TIDE_ORDER_BY_KEY;
    world->config.concurrency = 1 + sim_below(world, MAX_THREADS);
    world->config.crash_limit = CRASH_LIMIT;
    world->config.batch_wait_ms = (int64_t)sim_below(world, 20);
    world->config.source.max_in_flight = 1 + sim_below(world, MAX_MESSAGES);
    world->config.source.max_in_flight_bytes = sim_one_in(world, 4) ? 1 + sim_below(world, 30) : SIZE_MAX / 8;
    if (sim_one_in(world, 8))
        world->config.rate_limit = 200;
    if (sim_one_in(world, 4))
        world->max_uncommitted_ms = 1 + (int64_t)sim_below(world, 50);
    if (sim_one_in(world, 8))
        world->config.breaker = (tide_breaker_policy){.failures = 2, .cooldown_ms = 30};
}

/* A stuck key may stop its source once its backlog fills the window, so here the window holds everything. */
static void generate_stuck_key(sim_world *world)
{
    world->stuck = true;
    world->messages[sim_below(world, world->message_count)].stuck = true;
    world->pipeline.retry.attempts = TIDE_UNLIMITED_ATTEMPTS;
    world->config.source.max_in_flight = MAX_MESSAGES;
    world->config.source.max_in_flight_bytes = SIZE_MAX / 8;
}

/* Two partitions get stuck one after the other, and fill the window before a healthy one is assigned. */
static void generate_late_partition(sim_world *world)
{
    const size_t window = 6 + sim_below(world, 10);
    const bool by_bytes = sim_one_in(world, 2);
    world->stuck = world->has_shares = true;
    world->pipeline.retry.attempts = TIDE_UNLIMITED_ATTEMPTS;
    world->config.ordering = sim_one_in(world, 4) ? TIDE_ORDER_BY_PARTITION : TIDE_ORDER_BY_KEY;
    world->config.source.max_in_flight = by_bytes ? MAX_MESSAGES : window;
    world->config.source.max_in_flight_bytes = by_bytes ? window * KEYED_SIZE : SIZE_MAX / 8;
    world->partition_count = MAX_PARTITIONS;
    for (size_t i = 0; i < MAX_PARTITIONS; i++)
        world->partitions[i].assignable_ns = tide_time_after(0, 500 * (int64_t)i);
    world->message_count = MAX_MESSAGES;
    for (size_t i = 0; i < MAX_MESSAGES; i++) {
        size_t number = i % MAX_PARTITIONS;
        world->messages[i] = (sim_message){
            .partition = &world->partitions[number], .key = (int)number, .stuck = i < MAX_PARTITIONS - 1};
    }
}

void sim_generate(sim_world *world)
{
    generate_settings(world);
    world->partition_count = 1 + sim_below(world, MAX_PARTITIONS);
    for (size_t i = 0; i < MAX_PARTITIONS; i++)
        world->partitions[i].base = (tide_partition){.source = "in", .number = (int32_t)i};

    world->is_fast = sim_one_in(world, 3);
    size_t keys = 1 + sim_below(world, world->is_fast ? MAX_MESSAGES : 8);
    bool keys_cross_partitions = sim_one_in(world, 3);
    bool has_poison = sim_one_in(world, 4);
    world->message_count = 4 + sim_below(world, MAX_MESSAGES - 3);
    for (size_t i = 0; i < world->message_count; i++) {
        sim_message *message = &world->messages[i];
        size_t key = sim_below(world, keys);
        message->partition =
            &world->partitions[(keys_cross_partitions ? sim_below(world, 6) : key) % world->partition_count];
        message->key = sim_one_in(world, 10) ? NO_KEY : (int)key;
        message->failures = sim_one_in(world, 4) ? 1 + (unsigned)sim_below(world, 4) : 0;
        message->emits = (unsigned)sim_below(world, 3);
        message->rejects = sim_one_in(world, 12);
        message->unsendable = message->emits > 0 && sim_one_in(world, 12);
        message->poison = has_poison && sim_one_in(world, 12);
    }
    if (sim_one_in(world, 5))
        generate_stuck_key(world);
    else if (sim_one_in(world, 10))
        generate_late_partition(world);
    world->committer = sim_committer(world);
    if (sim_one_in(world, 2))
        world->config.committer = &world->committer;
}

/* Leaves out what makes a result depend on timing, and what rules out prefetch batches. */
void sim_make_steady(sim_world *world)
{
    world->is_fast = true;
    world->stuck = false;
    world->pipeline.batch_size = 1;
    world->config.rate_limit = 0;
    world->config.breaker.failures = 0;
    for (size_t i = 0; i < world->message_count; i++)
        world->messages[i].poison = false;
}
