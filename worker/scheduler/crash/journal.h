/* The crash journal: a memory-mapped file in which each handler thread notes the message that it runs, so
 * that the next process knows what was running when this one died. */
#ifndef TIDE_SCHEDULER_CRASH_JOURNAL_H
#define TIDE_SCHEDULER_CRASH_JOURNAL_H

#include <stdatomic.h>
#include <tidemill/sys/message.h>

typedef struct tide_journal tide_journal;

/* Holds the hash of a running message, or 0. One thread writes it. */
typedef _Atomic uint64_t tide_journal_cell;

/* Locks the first free slot in `directory`, which is created if need be. If that is NULL, or cannot be used,
 * which is logged, the journal lives in memory and its id is new. NULL when memory runs out. */
tide_journal *tide_journal_open(const char *directory, tide_logger *logger);
void tide_journal_close(tide_journal *journal);

/* 16 hex digits, which live as long as the journal. */
const char *tide_journal_worker_id(const tide_journal *journal);

/* A process counts as crashed unless it noted its shutdown, with every source closed and none still a member
 * of its group. The second function is for any thread. */
void tide_journal_note_shutdown(tide_journal *journal);
void tide_journal_note_still_member(tide_journal *journal);
bool tide_journal_follows_crash(const tide_journal *journal);

/* Makes room for `count` cells, all 0. Call once, before any thread runs. NULL when memory runs out. */
tide_journal_cell *tide_journal_cells(tide_journal *journal, size_t count);

/* The rest is for any thread. */

/* A message's hash, which is never 0, from the seed of its consumer and partition. Hashes are stored, so
 * these recipes belong to the journal's format. */
uint64_t tide_journal_seed(const char *consumer, const tide_partition *partition);
uint64_t tide_journal_message_hash(uint64_t seed, const tide_message *message);

/* Whether the message was running in a crash, and how often it has crashed while it ran alone. */
bool tide_journal_suspects(tide_journal *journal, uint64_t hash, uint32_t *crashes);

/* Notes that this message now runs alone in the process; 0 when none does. */
void tide_journal_note_alone(tide_journal *journal, uint64_t hash);

/* Forgets a suspect that has been settled. */
void tide_journal_clear_suspect(tide_journal *journal, uint64_t hash);

/* The process is about to end on purpose, so what still runs is no suspect. Async-signal-safe. */
void tide_journal_note_exiting(tide_journal *journal);

#endif
