/* A commit step that ends late and, while there are faults, often fails. */
#include "world.h"

static void begin(void *data, tide_message *const *messages, size_t count)
{
    sim_world *world = data;
    if (world->committing)
        sim_violate(world, "order", "a commit began while another was in progress", NULL);
    world->committing = true;
    for (size_t i = 0; i < count; i++) {
        sim_message *message = &world->messages[messages[i]->position.major];
        sim_trace(world, "committing", message);
        sim_check_commit(world, message);
        message->delivery.committing = true;
    }
}

static void end(sim_world *world, bool succeeded)
{
    if (!world->committing)
        sim_violate(world, "order", "a commit ended that was not in progress", NULL);
    world->committing = false;
    for (size_t i = 0; i < world->message_count; i++) {
        sim_delivery *delivery = &world->messages[i].delivery;
        delivery->commit_succeeded |= delivery->committing && succeeded;
        delivery->committing = false;
    }
}

static void abort_commit(void *data)
{
    sim_world *world = data;
    sim_trace(world, "the commit is aborted", NULL);
    world->counts->aborted_commits++;
    end(world, false);
}

static tide_status poll_commit(void *data, tide_error *error)
{
    sim_world *world = data;
    if (!sim_one_in(world, world->faulty ? 24 : 2)) {
        world->counts->late_commits++;
        return TIDE_NOT_YET;
    }
    bool fails = world->faulty && sim_one_in(world, 2);
    sim_trace(world, fails ? "the commit fails" : "the commit succeeds", NULL);
    world->counts->failed_commits += fails;
    end(world, !fails);
    return fails ? tide_error_set(error, TIDE_FAILED, "aborted", "the broker aborted it") : TIDE_OK;
}

tide_committer sim_committer(sim_world *world)
{
    return (tide_committer){.begin = begin, .poll = poll_commit, .abort = abort_commit, .data = world};
}
