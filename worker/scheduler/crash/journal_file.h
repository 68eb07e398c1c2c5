/* The stored form of the crash journal, in the machine's byte order. docs/failures.md describes it. */
#ifndef TIDE_SCHEDULER_CRASH_JOURNAL_FILE_H
#define TIDE_SCHEDULER_CRASH_JOURNAL_FILE_H

#include "scheduler/crash/journal.h"

#define TIDE_WORKER_ID_LENGTH 16
#define TIDE_JOURNAL_SHUT_DOWN 2

/* The file is this head, then `cell_count` cells, then `suspect_count` suspects in order of their hashes. */
typedef struct tide_journal_header {
    char magic[8];
    uint32_t version;
    uint32_t cell_count;
    uint32_t suspect_count;
    uint32_t reserved;
    char worker_id[TIDE_WORKER_ID_LENGTH];
    uint64_t checksum;      /* of all that does not change while the worker runs */
    _Atomic uint64_t alone; /* the hash of the message that runs alone, or 0 */
    _Atomic uint64_t
        exit_state; /* 1 once the worker is ending on purpose, and TIDE_JOURNAL_SHUT_DOWN once it has */
} tide_journal_header;

typedef struct tide_journal_suspect {
    uint64_t hash;
    uint64_t crashes;           /* while it ran alone */
    _Atomic int64_t expires_ms; /* since the epoch */
} tide_journal_suspect;

static inline tide_journal_cell *tide_journal_header_cells(tide_journal_header *head)
{
    return (tide_journal_cell *)(void *)(head + 1);
}

static inline tide_journal_suspect *tide_journal_header_suspects(tide_journal_header *head)
{
    return (tide_journal_suspect *)(void *)(tide_journal_header_cells(head) + head->cell_count);
}

size_t tide_journal_image_size(const tide_journal_header *head);

/* Why `size` bytes are not a whole journal of this version, or NULL. */
const char *tide_journal_image_error(tide_journal_header *image, size_t size);

/* The journal that follows `last`, which may be NULL: what was running there has become a suspect, and what
 * has expired is gone. The caller frees it; NULL when memory runs out. */
tide_journal_header *tide_journal_image_next(tide_journal_header *last, const char *worker_id,
                                             size_t cell_count, int64_t now_ms);

#endif
