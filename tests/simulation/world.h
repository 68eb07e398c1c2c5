/* A world in which the real scheduler and pipeline run on one thread, against a virtual clock and a faulty
 * broker. A seed decides everything: the settings, the messages, the faults and who moves next. */
#ifndef SIMULATION_WORLD_H
#define SIMULATION_WORLD_H

#include "scheduler/consumer.h"
#include "scheduler/io_thread.h"
#include "scheduler/scheduler.h"

enum {
    MAX_MESSAGES = 32,
    MAX_PARTITIONS = 3,
    MAX_THREADS = 4,
    NO_KEY = -1,
    KEYED_SIZE = 2, /* of a message that has a key */
    CRASH_LIMIT = 2
};

typedef struct sim_partition {
    tide_partition base;
    bool assigned;
    bool revoking;
    bool lost;
    size_t unread; /* an index into the world's messages */
    size_t held;
    int64_t assignable_ns;
} sim_partition;

/* What is known of a message since it was last delivered. */
typedef struct sim_delivery {
    void *buffer;
    size_t sequence;
    bool held;
    bool taken; /* by a thread, at least once */
    bool running;
    bool handed_in;
    tide_outcome outcome; /* once it is final */
    unsigned emits_stored;
    bool dead_letter_stored;
    bool committing; /* in the commit in progress */
    bool commit_succeeded;
    bool acknowledged;
} sim_delivery;

typedef struct sim_message {
    sim_partition *partition;
    int key;

    /* What its handler does. */
    unsigned failures; /* left */
    unsigned emits;
    bool rejects;
    bool unsendable;
    bool poison;
    bool stuck;

    sim_delivery delivery;
    bool finished; /* and nothing has happened since that would excuse running it again */
    int64_t acknowledged_ns;
    bool committed;
    bool published; /* an emit of it has been stored, in any delivery */
    bool dead;
    unsigned starts;
} sim_message;

/* What happened across seeds, to show that the faults are really dealt. */
typedef struct sim_counts {
    size_t crashes, quarantined, revocations, losses, stops, lost_acknowledgements, refusals, stalls, batches;
    size_t requeued, overdue_commits, late_commits, failed_commits, aborted_commits;
    size_t prefetched; /* messages that a thread started without the lock */
} sim_counts;

typedef struct sim_world {
    uint64_t random;
    bool verbose;
    bool is_fast; /* the handler threads move far more often than the rest, and so take prefetch batches */
    sim_counts *counts;
    tide_error violation; /* its kind names the promise; empty while all hold */

    tide_clock clock;
    tide_pipeline pipeline;
    tide_consumer_config config;
    tide_committer committer;
    tide_named_connection connection;
    sim_message messages[MAX_MESSAGES];
    size_t message_count;
    sim_partition partitions[MAX_PARTITIONS];
    size_t partition_count;
    bool steady;     /* there are never any faults */
    bool faulty;     /* faults end after a while, so that the rest must finish */
    bool stuck;      /* the stuck messages still fail */
    bool has_shares; /* the broker reserves a share of the window for each partition */
    bool has_crashed;
    size_t earlier_crashes; /* in the counts, from other seeds */

    /* The broker. */
    tide_source_host *source_host;
    tide_sink_host *sink_host;
    size_t deliveries;
    size_t held;
    sim_message *uncommitted[MAX_MESSAGES];
    size_t uncommitted_count;
    int64_t max_uncommitted_ms; /* 0 for no limit */
    bool overdue;               /* as the worker was last told */
    bool may_requeue;           /* the assignment has changed since it last did */
    bool has_requeued;          /* since the last poll */
    bool committing;
    tide_record *unsent;
    int64_t stalled_until_ns;

    /* The worker. */
    const char *state_dir;
    tide_journal *journal;
    tide_scheduler *scheduler;
    tide_io_thread *io;
    bool inside[MAX_THREADS]; /* its handler is on the stack, and the world goes on beneath it */
    tide_job_span taken[MAX_THREADS];
    bool has_run[MAX_THREADS];
    bool draining;
    bool closed;
    bool dead;                   /* it has crashed: nothing that it does counts any more */
    unsigned char remains[4096]; /* of its journal, as of that moment */
    size_t remains_size;
} sim_world;

static inline size_t sim_below(sim_world *world, size_t bound)
{
    return tide_random_next(&world->random) % bound;
}

static inline bool sim_one_in(sim_world *world, size_t odds)
{
    return sim_below(world, odds) == 0;
}

static inline size_t sim_index(const sim_world *world, const sim_message *message)
{
    return (size_t)(message - world->messages);
}

/* world.c. Plays one seed; false, with the violation, when a promise is broken. */
bool sim_play(uint64_t seed, const char *state_dir, bool verbose, sim_counts *counts, tide_error *violation);
/* Plays one seed with fast handlers and no faults, so that its messages' results do not depend on timing. */
bool sim_play_steadily(uint64_t seed, const char *state_dir, sim_counts *counts,
                       sim_message results[MAX_MESSAGES]);
void sim_trace(const sim_world *world, const char *what, const sim_message *message);

/* scenario.c */
void sim_generate(sim_world *world);
void sim_make_steady(sim_world *world);

/* broker.c */
extern const tide_connector sim_connector;
void sim_broker_forget_uncommitted(sim_world *world, const sim_partition *partition); /* NULL for all */

/* committer.c */
tide_committer sim_committer(sim_world *world);

/* checker.c */
void sim_violate(sim_world *world, const char *promise, const char *what, const sim_message *message);
void sim_check_start(sim_world *world, sim_message *message, uint32_t attempt);
void sim_check_acknowledgement(sim_world *world, const sim_message *message);
void sim_check_commit(sim_world *world, const sim_message *message);
void sim_check_emit(sim_world *world, const sim_message *message);
void sim_check_dead_letter(sim_world *world, const sim_message *message, tide_bytes kind);
void sim_check_requeue(sim_world *world, const sim_message *message);
void sim_check_take(sim_world *world, const sim_message *message);
void sim_check_idle_thread(sim_world *world);
/* Whether all is committed that can be while the stuck messages fail. */
bool sim_nothing_left(const sim_world *world);

#endif
