/* The promises, checked against what the broker and the handlers see. A violation's kind is one of "lost",
 * "order", "isolation", "bounded" and "repeated". */
#include "world.h"

#define EACH_MESSAGE(world, each)                                                                        \
    for (const sim_message *each = (world)->messages; each < (world)->messages + (world)->message_count; \
         each++)

void sim_violate(sim_world *world, const char *promise, const char *what, const sim_message *message)
{
    if (!world->dead && !world->violation.kind[0])
        tide_error_set(&world->violation, TIDE_FAILED, promise, "message %d: %s",
                       message ? (int)sim_index(world, message) : -1, what);
}

static bool share_lane(const sim_world *world, const sim_message *one, const sim_message *other)
{
    if (world->config.ordering == TIDE_ORDER_BY_PARTITION)
        return one->partition == other->partition;
    return world->config.ordering == TIDE_ORDER_BY_KEY && one->key != NO_KEY && one->key == other->key;
}

static bool precedes(const sim_world *world, const sim_message *earlier, const sim_message *later)
{
    return earlier < later && earlier->partition == later->partition && share_lane(world, earlier, later);
}

void sim_check_start(sim_world *world, sim_message *message, uint32_t attempt)
{
    if (message->finished || message->committed)
        sim_violate(world, "repeated", "it ran again after a clean finish", message);
    if (attempt > world->pipeline.retry.attempts)
        sim_violate(world, "bounded", "it ran more often than retry.attempts", message);
    EACH_MESSAGE (world, other) {
        if (other->delivery.running && (other == message || share_lane(world, other, message)))
            sim_violate(world, "order", "it started while its lane was running", message);
        /* A poison message ends without an attempt, so no hook tells when. */
        if (precedes(world, other, message) && !other->committed && !other->delivery.outcome &&
            !other->poison)
            sim_violate(world, "order", "it started before an earlier one of its lane had ended", message);
    }
}

/* What holds for a message both when it is committed and when it is acknowledged. */
static void check_settled(sim_world *world, const sim_message *message)
{
    const sim_delivery *delivery = &message->delivery;
    bool published =
        delivery->outcome == TIDE_ACK && delivery->emits_stored >= message->emits && !message->unsendable;
    if (!published && !delivery->dead_letter_stored)
        sim_violate(world, "lost", "it was settled before the broker had what it led to", message);
    if (message->partition->lost)
        sim_violate(world, "lost", "it was settled after its partition was lost", message);
}

void sim_check_commit(sim_world *world, const sim_message *message)
{
    check_settled(world, message);
    if (message->delivery.commit_succeeded)
        sim_violate(world, "repeated", "it was committed twice", message);
    EACH_MESSAGE (world, other)
        if (precedes(world, other, message) && !other->committed && !other->delivery.acknowledged &&
            !other->delivery.committing)
            sim_violate(world, "order", "it was committed before an earlier one of its lane", message);
}

void sim_check_acknowledgement(sim_world *world, const sim_message *message)
{
    check_settled(world, message);
    if (world->config.committer && !message->delivery.commit_succeeded)
        sim_violate(world, "lost", "it was acknowledged before its commit succeeded", message);
    EACH_MESSAGE (world, other)
        if (precedes(world, other, message) && !other->committed && !other->delivery.acknowledged)
            sim_violate(world, "order", "it was acknowledged before an earlier one of its lane", message);
}

void sim_check_emit(sim_world *world, const sim_message *message)
{
    if (message->rejects)
        sim_violate(world, "lost", "an emit left although its attempt had failed", message);
    EACH_MESSAGE (world, other)
        if (precedes(world, other, message) && other->key == message->key &&
            other->delivery.outcome == TIDE_ACK && other->emits > 0 && !other->unsendable &&
            !other->published && !other->dead)
            sim_violate(world, "order", "its emit overtook an earlier one of its key", message);
}

void sim_check_dead_letter(sim_world *world, const sim_message *message, tide_bytes kind)
{
    if (!tide_bytes_equal(kind, tide_text("handler.crashed")))
        return;
    world->counts->quarantined++;
    if (!message->poison)
        sim_violate(world, "isolation", "a bystander was blamed for a crash", message);
}

void sim_check_requeue(sim_world *world, const sim_message *message)
{
    if (message->delivery.taken)
        sim_violate(world, "repeated", "it was requeued after it had started", message);
    if (!world->may_requeue)
        sim_violate(world, "bounded", "it was requeued although the assignment had not changed", message);
    EACH_MESSAGE (world, other)
        if (other->delivery.held && precedes(world, message, other))
            sim_violate(world, "order", "it was requeued while a later one of its lane stayed", message);
}

/* Each emit has a byte of payload, at least. */
void sim_check_take(sim_world *world, const sim_message *message)
{
    if (world->overdue)
        sim_violate(world, "bounded", "it started although commits are overdue", message);
    size_t waiting = 0;
    EACH_MESSAGE (world, other)
        if (other->delivery.held && other->delivery.handed_in && other->delivery.outcome == TIDE_ACK)
            waiting += other->emits;
    if (waiting >= world->config.source.max_in_flight_bytes)
        sim_violate(world, "bounded", "it started although emits fill the window", message);
}

static bool may_start(const sim_world *world, const sim_message *message)
{
    EACH_MESSAGE (world, other)
        if (other->delivery.held && !other->delivery.handed_in &&
            other->delivery.sequence < message->delivery.sequence && share_lane(world, other, message))
            return false;
    return true;
}

void sim_check_idle_thread(sim_world *world)
{
    const tide_consumer_config *config = &world->config;
    if (world->draining || world->overdue || world->has_crashed || world->pipeline.batch_size > 1 ||
        config->rate_limit > 0 || config->breaker.failures > 0 ||
        tide_dispatch_measure(world->io->env->dispatch).backlogged)
        return;
    EACH_MESSAGE (world, message)
        if (message->delivery.held && !message->delivery.taken && may_start(world, message))
            sim_violate(world, "isolation", "it waits although a thread is idle and its lane is free",
                        message);
}

static bool is_behind_stuck(const sim_world *world, const sim_message *message)
{
    EACH_MESSAGE (world, other)
        if (other->stuck && (other == message || share_lane(world, other, message) ||
                             (world->has_shares && other->partition == message->partition)))
            return true;
    return false;
}

bool sim_nothing_left(const sim_world *world)
{
    EACH_MESSAGE (world, message)
        if (!message->committed && !(world->stuck && is_behind_stuck(world, message)))
            return false;
    return true;
}
