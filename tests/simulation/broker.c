/* A connector that keeps the contract, and does all else to be difficult: it dawdles, stalls, refuses, takes
 * partitions away and forgets acknowledgements. A message's payload is its index, as one byte. */
#include "world.h"

#include <stdlib.h>

static sim_message *message_of(sim_world *world, tide_bytes payload)
{
    return &world->messages[*(const unsigned char *)payload.data];
}

/* Acknowledgements become durable in the order they were given. */
static void commit(sim_world *world, size_t count)
{
    for (size_t i = 0; i < count; i++)
        world->uncommitted[i]->committed = true;
    world->uncommitted_count -= count;
    memmove((void *)world->uncommitted, (void *)(world->uncommitted + count),
            world->uncommitted_count * sizeof(sim_message *));
}

void sim_broker_forget_uncommitted(sim_world *world, const sim_partition *partition)
{
    size_t kept = 0;
    for (size_t i = 0; i < world->uncommitted_count; i++)
        if (partition && world->uncommitted[i]->partition != partition)
            world->uncommitted[kept++] = world->uncommitted[i];
    world->counts->lost_acknowledgements += world->uncommitted_count - kept;
    world->uncommitted_count = kept;
    for (size_t i = 0; i < world->message_count; i++)
        if (!partition || world->messages[i].partition == partition)
            world->messages[i].finished = world->messages[i].delivery.acknowledged = false;
}

static tide_status open_source(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **source, tide_error *error)
{
    (void)options;
    (void)error;
    sim_world *world = connection;
    world->source_host = host;
    world->overdue = world->committing = false;
    *source = world;
    return TIDE_OK;
}

static void release(sim_world *world, sim_partition *partition)
{
    if (partition->lost)
        sim_broker_forget_uncommitted(world, partition);
    if (!world->dead)
        commit(world, world->uncommitted_count);
    world->source_host->released(world->source_host, &partition->base);
    *partition = (sim_partition){.base = partition->base, .assignable_ns = partition->assignable_ns};
    world->may_requeue = true;
}

static void rebalance(sim_world *world, sim_partition *partition)
{
    tide_source_host *host = world->source_host;
    if (!partition->assigned) {
        partition->assigned = world->clock.virtual_ns >= partition->assignable_ns && sim_one_in(world, 3);
        world->may_requeue |= partition->assigned;
        if (partition->assigned)
            host->assigned(host, &partition->base);
    } else if (partition->revoking && partition->held == 0) {
        release(world, partition);
    } else if (world->faulty && !partition->lost && sim_one_in(world, 40)) {
        partition->revoking = true;
        partition->lost = sim_one_in(world, 3);
        ++*(partition->lost ? &world->counts->losses : &world->counts->revocations);
        sim_trace(world, partition->lost ? "a partition is lost" : "a partition is revoked", NULL);
        host->revoking(host, &partition->base, partition->lost);
    }
}

/* Kafka's rule, for messages or for bytes. */
static bool is_within_share(const sim_world *world, size_t window, size_t held, size_t held_by_all)
{
    size_t partitions = 0;
    for (size_t i = 0; i < world->partition_count; i++)
        partitions += world->partitions[i].assigned;
    partitions = partitions > 2 ? partitions : 2;
    size_t share = window / (2 * partitions);
    return held < share || held_by_all < window - (share * (partitions - 1));
}

static bool may_deliver(const sim_world *world, const sim_partition *partition)
{
    const tide_source_options *limits = &world->config.source;
    return partition->assigned && !partition->revoking &&
           (!world->has_shares ||
            (is_within_share(world, limits->max_in_flight, partition->held, world->held) &&
             is_within_share(world, limits->max_in_flight_bytes, partition->held * KEYED_SIZE,
                             world->held * KEYED_SIZE)));
}

/* The bytes come from the heap, so that the sanitizer sees any use after the loan. */
static size_t deliver_next(sim_world *world, sim_partition *partition)
{
    sim_message *next = world->messages + partition->unread;
    while (next < world->messages + world->message_count &&
           (next->partition != partition || next->committed || next->delivery.held ||
            next->delivery.acknowledged))
        next++;
    if (!may_deliver(world, partition) || next == world->messages + world->message_count)
        return 0;
    unsigned char *bytes = malloc(2);
    tide_message *message = world->source_host->deliver(world->source_host);
    if (!bytes || !message)
        abort();
    bytes[0] = (unsigned char)sim_index(world, next);
    bytes[1] = (unsigned char)next->key;
    *message = (tide_message){.partition = &partition->base,
                              .position.major = bytes[0],
                              .payload = {bytes, 1},
                              .key = next->key == NO_KEY ? (tide_bytes){0} : (tide_bytes){bytes + 1, 1},
                              .buffer = bytes};
    next->delivery = (sim_delivery){.buffer = bytes, .sequence = ++world->deliveries, .held = true};
    partition->unread = sim_index(world, next) + 1;
    partition->held++;
    sim_trace(world, "delivered", next);
    world->held++;
    if (world->held > world->config.source.max_in_flight ||
        world->held > world->config.source.max_in_flight_bytes)
        sim_violate(world, "bounded", "it is one more than the window holds", next);
    return tide_message_size(message);
}

static tide_status poll_source(void *source, tide_room room, int timeout_ms, tide_error *error)
{
    (void)timeout_ms;
    (void)error;
    sim_world *world = source;
    world->may_requeue &= !world->has_requeued;
    world->has_requeued = false;
    if (sim_one_in(world, 4))
        commit(world, sim_below(world, world->uncommitted_count + 1));
    for (size_t tries = sim_below(world, 8); tries > 0 && room.messages > 0 && room.bytes > 0; tries--) {
        size_t size = deliver_next(world, &world->partitions[sim_below(world, world->partition_count)]);
        room.messages -= size > 0;
        room.bytes -= size < room.bytes ? size : room.bytes;
    }
    rebalance(world, &world->partitions[sim_below(world, world->partition_count)]);
    return TIDE_OK;
}

static void free_buffer(sim_message *message)
{
    free(message->delivery.buffer);
    message->delivery.buffer = NULL;
}

static void unpin(void *source, tide_message *message)
{
    free_buffer(message_of(source, message->payload));
    message->buffer = NULL;
}

static sim_message *settle(sim_world *world, const tide_message *delivered, const char *how)
{
    sim_message *message = message_of(world, delivered->payload);
    sim_trace(world, how, message);
    if (!message->delivery.held || message->delivery.running)
        sim_violate(world, "lost", "it was settled twice, or while it ran", message);
    free_buffer(message);
    message->delivery.held = false;
    message->partition->held--;
    world->held--;
    return message;
}

static void acknowledge(void *source, tide_message *const *messages, size_t count)
{
    sim_world *world = source;
    for (size_t i = 0; i < count; i++) {
        sim_message *message = settle(world, messages[i], "acknowledged");
        sim_check_acknowledgement(world, message);
        message->delivery.acknowledged = true;
        message->acknowledged_ns = world->clock.virtual_ns;
        world->uncommitted[world->uncommitted_count++] = message;
    }
}

static void abandon(void *source, tide_message *const *messages, size_t count)
{
    sim_world *world = source;
    for (size_t i = 0; i < count; i++) {
        sim_message *message = settle(world, messages[i], "abandoned");
        if (message->delivery.committing)
            sim_violate(world, "repeated", "it was abandoned while a commit had it", message);
        if (!world->draining && !message->partition->revoking)
            sim_violate(world, "lost", "it was abandoned while its partition stayed", message);
    }
}

static void requeue(void *source, tide_message *const *messages, size_t count)
{
    sim_world *world = source;
    world->has_requeued = true;
    world->counts->requeued += count;
    for (size_t i = count; i-- > 0;) {
        sim_message *message = settle(world, messages[i], "requeued");
        if (messages[i]->partition != messages[0]->partition)
            sim_violate(world, "lost", "it was requeued with another partition's", message);
        sim_check_requeue(world, message);
        message->partition->unread = 0;
    }
}

static int64_t uncommitted_ms(void *source, bool *overdue)
{
    sim_world *world = source;
    int64_t since_ns =
        world->uncommitted_count ? world->uncommitted[0]->acknowledged_ns : world->clock.virtual_ns;
    int64_t age_ms = (world->clock.virtual_ns - since_ns) / TIDE_NS_PER_MS;
    *overdue = world->max_uncommitted_ms > 0 && age_ms >= world->max_uncommitted_ms;
    world->counts->overdue_commits += *overdue && !world->overdue;
    world->overdue = *overdue;
    return age_ms;
}

static tide_status close_source(void *source, int64_t deadline_ms, tide_error *error)
{
    (void)deadline_ms;
    (void)error;
    sim_world *world = source;
    if (world->held > 0)
        sim_violate(world, "lost", "the source was closed with messages unsettled", NULL);
    for (size_t i = 0; i < world->partition_count; i++)
        if (world->partitions[i].assigned)
            release(world, &world->partitions[i]);
    for (size_t i = 0; i < world->message_count; i++) {
        free_buffer(&world->messages[i]);
        world->messages[i].delivery = (sim_delivery){0};
    }
    world->held = 0;
    return TIDE_OK;
}

static tide_status open_sink(void *connection, tide_sink_host *host, void **sink, tide_error *error)
{
    (void)error;
    sim_world *world = connection;
    world->sink_host = host;
    *sink = world;
    return TIDE_OK;
}

static bool is_unsendable(const tide_record *record)
{
    return strcmp(record->destination, "nowhere") == 0;
}

static tide_status send_record(void *sink, tide_record *record, tide_error *error)
{
    sim_world *world = sink;
    if (world->faulty && sim_one_in(world, 6))
        return TIDE_NOT_YET;
    if (is_unsendable(record) && sim_one_in(world, 2))
        return tide_error_set(error, TIDE_INVALID, "refused", "at once");
    tide_record **link = &world->unsent;
    while (*link)
        link = &(*link)->next;
    record->next = NULL;
    *link = record;
    return TIDE_OK;
}

/* False refuses the record. */
static bool store(sim_world *world, const tide_record *record)
{
    sim_message *message = message_of(world, record->payload);
    const tide_header *kind = tide_headers_find(record->headers, record->header_count, "tidemill-error-kind");
    if (is_unsendable(record) || (kind && world->faulty && sim_one_in(world, 10)))
        return false;
    sim_trace(world, kind ? "dead letter stored" : "emit stored", message);
    if (kind) {
        sim_check_dead_letter(world, message, kind->value);
        message->dead = message->delivery.dead_letter_stored = true;
    } else {
        sim_check_emit(world, message);
        message->published = true;
        message->delivery.emits_stored++;
    }
    return true;
}

/* The oldest record of a key may overtake those of other keys. */
static tide_record *take_any_record(sim_world *world)
{
    tide_record **link = &world->unsent;
    for (size_t skipped = sim_below(world, 4); skipped > 0 && (*link)->next; skipped--)
        link = &(*link)->next;
    tide_bytes key = (*link)->key;
    for (link = &world->unsent; !tide_bytes_equal((*link)->key, key);)
        link = &(*link)->next;
    tide_record *record = *link;
    *link = record->next;
    return record;
}

static tide_status poll_sink(void *sink, int timeout_ms, tide_error *error)
{
    (void)timeout_ms;
    (void)error;
    sim_world *world = sink;
    if (world->faulty && world->unsent && sim_one_in(world, 20)) {
        world->counts->stalls++;
        world->stalled_until_ns = tide_time_after(world->clock.virtual_ns, (int64_t)sim_below(world, 200));
        world->sink_host->stalled(world->sink_host, NULL, "the broker is away");
    }
    for (size_t n = sim_below(world, 4);
         n > 0 && world->unsent && world->clock.virtual_ns >= world->stalled_until_ns; n--) {
        tide_record *record = take_any_record(world);
        bool stored = store(world, record);
        world->counts->refusals += !stored;
        world->sink_host->finished(world->sink_host, record,
                                   stored ? NULL : &(tide_error){"refused", "too large"});
    }
    return TIDE_OK;
}

static void close_sink(void *sink)
{
    ((sim_world *)sink)->unsent = NULL;
}

static void wake(void *self)
{
    (void)self;
}

const tide_connector sim_connector = {
    .struct_size = sizeof(tide_connector),
    .name = "simulated",
    .source_size = sizeof(tide_source_ops),
    .source = &(const tide_source_ops){.open = open_source,
                                       .poll = poll_source,
                                       .wake = wake,
                                       .acknowledge = acknowledge,
                                       .abandon = abandon,
                                       .unpin = unpin,
                                       .close = close_source,
                                       .requeue = requeue,
                                       .uncommitted_ms = uncommitted_ms},
    .sink =
        &(const tide_sink_ops){
            .open = open_sink, .send = send_record, .poll = poll_sink, .wake = wake, .close = close_sink},
};
