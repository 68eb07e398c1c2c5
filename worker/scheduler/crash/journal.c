/* A worker's slot in the state directory: a lock that it holds while it lives, and its journal beside it. */
#include "base/error.h"
#include "scheduler/crash/journal_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <tidemill/log.h>
#include <tidemill/sys/support.h>
#include <unistd.h>

enum {
    MAX_SLOTS = 1024,
    MAX_FILE_SIZE = 1 << 28,
    NAME_SIZE = 32,
    /* A settled suspect is remembered for a while, since a crash may yet undo its acknowledgement. */
    SETTLED_MEMORY_MS = 60000,
};

struct tide_journal {
    tide_logger *logger;
    char *directory;
    int directory_fd; /* -1 when the journal lives in memory */
    int lock_fd;
    int slot;
    char worker_id[TIDE_WORKER_ID_LENGTH + 1];
    tide_journal_header *last; /* the previous worker's, until this one has its cells */
    _Atomic(tide_journal_header *) image;
    bool mapped;
    bool follows_crash;
    atomic_bool still_member;
};

static const char *slot_file(const tide_journal *journal, const char *ending, char name[NAME_SIZE])
{
    (void)snprintf(name, NAME_SIZE, "slot-%d.%s", journal->slot, ending);
    return name;
}

static void close_slot(tide_journal *journal)
{
    if (journal->lock_fd >= 0)
        close(journal->lock_fd);
    if (journal->directory_fd >= 0)
        close(journal->directory_fd);
    journal->lock_fd = -1;
    journal->directory_fd = -1;
}

static void warn_unusable(const tide_journal *journal, int number)
{
    tide_error error;
    tide_error_from_errno(&error, number, journal->directory);
    tide_log(journal->logger, TIDE_LOG_WARN,
             "running without a crash journal, so a message that crashes the worker cannot be quarantined; "
             "set state_dir to a writable directory (%s)",
             error.message);
}

static bool make_directories(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(path, 0700);
        *slash = '/';
    }
    return mkdir(path, 0700) == 0 || errno == EEXIST;
}

/* On failure errno says why. */
static bool lock_slot(tide_journal *journal)
{
    if (!make_directories(journal->directory))
        return false;
    journal->directory_fd = open(journal->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (; journal->directory_fd >= 0 && journal->slot < MAX_SLOTS; journal->slot++) {
        journal->lock_fd = openat(journal->directory_fd, slot_file(journal, "lock", (char[NAME_SIZE]){0}),
                                  O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (journal->lock_fd < 0)
            return false;
        if (flock(journal->lock_fd, LOCK_EX | LOCK_NB) == 0)
            return true;
        if (errno != EWOULDBLOCK)
            return false;
        close(journal->lock_fd);
        journal->lock_fd = -1;
    }
    return false;
}

static void read_last(tide_journal *journal)
{
    char name[NAME_SIZE];
    int fd = openat(journal->directory_fd, slot_file(journal, "journal", name), O_RDONLY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT)
        return;
    struct stat file;
    bool sized = fd >= 0 && fstat(fd, &file) == 0 && file.st_size <= MAX_FILE_SIZE;
    size_t size = sized ? (size_t)file.st_size : 0;
    tide_journal_header *last = sized ? malloc(size + 1) : NULL;
    bool whole = last && read(fd, last, size) == (ssize_t)size;
    const char *problem = whole ? tide_journal_image_error(last, size) : "it cannot be read";
    if (fd >= 0)
        close(fd);
    if (problem) {
        tide_log(journal->logger, TIDE_LOG_WARN, "ignoring the crash journal %s/%s: %s", journal->directory,
                 name, problem);
        free(last);
        return;
    }
    journal->last = last;
    journal->follows_crash = last->exit_state != TIDE_JOURNAL_SHUT_DOWN;
    memcpy(journal->worker_id, last->worker_id, TIDE_WORKER_ID_LENGTH);
}

tide_journal *tide_journal_open(const char *directory, tide_logger *logger)
{
    tide_journal *journal = malloc(sizeof *journal);
    if (!journal)
        return NULL;
    *journal = (tide_journal){.logger = logger, .directory_fd = -1, .lock_fd = -1};
    (void)snprintf(journal->worker_id, sizeof journal->worker_id, "%016" PRIx64, tide_random_seed());
    if (!directory || !*directory)
        return journal;
    journal->directory = strdup(directory);
    if (!journal->directory) {
        free(journal);
        return NULL;
    }
    if (lock_slot(journal)) {
        read_last(journal);
    } else {
        warn_unusable(journal, errno);
        close_slot(journal);
    }
    return journal;
}

/* The file is written whole before it is mapped, so that a full disk is an error here and never a SIGBUS
 * later, and renamed into place, so that a crash leaves the old one or the new. NULL sets errno. */
static tide_journal_header *store(const tide_journal *journal, const tide_journal_header *image)
{
    char draft[NAME_SIZE];
    int directory_fd = journal->directory_fd;
    int fd =
        openat(directory_fd, slot_file(journal, "new", draft), O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd < 0)
        return NULL;
    size_t size = tide_journal_image_size(image);
    errno = ENOSPC; /* what a short write means */
    bool stored =
        write(fd, image, size) == (ssize_t)size &&
        renameat(directory_fd, draft, directory_fd, slot_file(journal, "journal", (char[NAME_SIZE]){0})) == 0;
    void *mapping = stored ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) : MAP_FAILED;
    int number = errno;
    close(fd);
    errno = number;
    return mapping == MAP_FAILED ? NULL : mapping;
}

tide_journal_cell *tide_journal_cells(tide_journal *journal, size_t count)
{
    tide_journal_header *image =
        tide_journal_image_next(journal->last, journal->worker_id, count, tide_wall_ms());
    if (!image)
        return NULL;
    free(journal->last);
    journal->last = NULL;
    tide_journal_header *mapping = journal->directory_fd >= 0 ? store(journal, image) : NULL;
    if (mapping) {
        free(image);
        image = mapping;
        journal->mapped = true;
    } else if (journal->directory_fd >= 0) {
        warn_unusable(journal, errno);
    }
    journal->image = image;
    return tide_journal_header_cells(image);
}

void tide_journal_close(tide_journal *journal)
{
    if (!journal)
        return;
    tide_journal_header *image = journal->image;
    if (journal->mapped)
        munmap(image, tide_journal_image_size(image));
    else
        free(image);
    close_slot(journal);
    free(journal->last);
    free(journal->directory);
    free(journal);
}

const char *tide_journal_worker_id(const tide_journal *journal)
{
    return journal->worker_id;
}

void tide_journal_note_shutdown(tide_journal *journal)
{
    tide_journal_header *image = journal ? journal->image : NULL;
    if (image && !journal->still_member)
        image->exit_state = TIDE_JOURNAL_SHUT_DOWN;
}

void tide_journal_note_still_member(tide_journal *journal)
{
    journal->still_member = true;
}

bool tide_journal_follows_crash(const tide_journal *journal)
{
    return journal->follows_crash;
}

static int compare_hash(const void *hash, const void *suspect)
{
    uint64_t left = *(const uint64_t *)hash;
    uint64_t right = ((const tide_journal_suspect *)suspect)->hash;
    return (left > right) - (left < right);
}

/* The list is fixed for the life of the process, so it needs no lock. */
static tide_journal_suspect *find_suspect(tide_journal *journal, uint64_t hash)
{
    tide_journal_header *image = journal->image;
    if (image->suspect_count == 0)
        return NULL;
    return bsearch(&hash, tide_journal_header_suspects(image), image->suspect_count,
                   sizeof(tide_journal_suspect), compare_hash);
}

bool tide_journal_suspects(tide_journal *journal, uint64_t hash, uint32_t *crashes)
{
    const tide_journal_suspect *suspect = find_suspect(journal, hash);
    if (!suspect || suspect->expires_ms <= tide_wall_ms())
        return false;
    *crashes = (uint32_t)suspect->crashes;
    return true;
}

void tide_journal_note_alone(tide_journal *journal, uint64_t hash)
{
    tide_journal_header *image = journal->image;
    image->alone = hash;
}

void tide_journal_clear_suspect(tide_journal *journal, uint64_t hash)
{
    tide_journal_suspect *suspect = find_suspect(journal, hash);
    if (suspect)
        suspect->expires_ms = suspect->crashes > 0 ? tide_wall_ms() + SETTLED_MEMORY_MS : 0;
}

void tide_journal_note_exiting(tide_journal *journal)
{
    tide_journal_header *image = journal ? journal->image : NULL;
    if (image)
        image->exit_state = 1;
}
