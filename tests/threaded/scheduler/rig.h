/* One consumer on real threads, with a source that the test steers.
 *
 * Its clock stands still, so every handler looks quick. A long poll ends only when it is woken, so a lost
 * wake-up is a hang and not a delay. */
#ifndef TIDEMILL_TESTS_THREADED_SCHEDULER_RIG_H
#define TIDEMILL_TESTS_THREADED_SCHEDULER_RIG_H

#include "scheduler/scheduler.h"
#include "support/test.h"

enum {
    RIG_PARTITIONS = 2
};

/* Message i has the key i % keys, and is in the partition key % RIG_PARTITIONS. */
typedef struct rig_options {
    tide_outcome (*handler)(tide_ctx *ctx);
    size_t concurrency;
    size_t messages;
    size_t keys;
    size_t suspect_every; /* n makes every nth message a suspect; 0 for none */
    bool parks;           /* after its first delivery, the I/O thread stays in the source until rig_unpark */
} rig_options;

/* Any thread may PEEK at it. */
typedef struct rig_counts {
    atomic_size_t polls;
    atomic_size_t polls_at_revocation;
    atomic_size_t acknowledged;
    atomic_size_t acknowledged_out_of_turn;
    atomic_size_t abandoned;
    atomic_bool io_has_rested; /* since its first delivery: parked, or in a long poll */
    atomic_bool isolating;     /* a suspect has paused the dispatcher */
    atomic_size_t ended_threads;
} rig_counts;

extern rig_counts rig_seen;

/* Relaxed, since an order that the test imposed would hide the scheduler's races from ThreadSanitizer. */
#define PEEK(atomic) atomic_load_explicit(&(atomic), memory_order_relaxed)
#define POKE(atomic, value) atomic_store_explicit(&(atomic), value, memory_order_relaxed)
#define BUMP(atomic) atomic_fetch_add_explicit(&(atomic), 1, memory_order_relaxed)

/* For the test's own thread. */
#define WAIT_UNTIL(condition)                                   \
    for (int64_t since_ms = tide_monotonic_ms(); !(condition);) \
    rig_keep_waiting(since_ms, #condition)
void rig_keep_waiting(int64_t since_ms, const char *condition);
void rig_pause(void);

#define rig_start(...) rig_start_with((rig_options){__VA_ARGS__})
void rig_start_with(rig_options options);
void rig_unpark(void);
/* Unparks the I/O thread, and returns once it has withdrawn the partition's jobs. */
void rig_revoke(int32_t partition, bool lost);
void rig_drain(void);
/* Drains, joins and frees. Does nothing the second time. */
void rig_stop(void);

/* For a handler. */
size_t rig_message_of(const tide_ctx *ctx);
size_t rig_place_in_batch(void); /* 0 also without a batch */

#endif
