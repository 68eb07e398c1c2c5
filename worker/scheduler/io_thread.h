/* A consumer's I/O thread. It polls the source and does all settlement. It runs no handler, so nothing that a
 * handler does can cost the group membership. */
#ifndef TIDE_SCHEDULER_IO_THREAD_H
#define TIDE_SCHEDULER_IO_THREAD_H

#include "scheduler/report.h"
#include "scheduler/settle/drain.h"
#include "scheduler/source_host.h"

typedef struct tide_io_thread {
    const tide_consumer_env *env;
    tide_consumer_host host;
    tide_settler settler;
    tide_commit commit;
    tide_revoke revoke;
    tide_drain drain;
    tide_reporter reporter;

    size_t attempts_this_tick;
    size_t attempts_last_tick;
    int64_t tick_at_ns;
    int64_t uncommitted_ms;
    int64_t ask_idle_at_ns;
    _Atomic uint64_t idle_at; /* the supervisor's activity when the consumer was last found idle, or 0 */
} tide_io_thread;

/* Returns what to open the source with. */
tide_source_host *tide_io_thread_init(tide_io_thread *io, const tide_consumer_env *env, uint64_t lane_seed,
                                      uint64_t seed);
void tide_io_thread_free(tide_io_thread *io);

/* The thread's loop, and one round of it, which returns false once the source is closed. */
void *tide_io_thread_main(void *io);
bool tide_io_thread_step(tide_io_thread *io);

#endif
