/* The journal's format: how hashes are made, how an image is checked, and how the next follows from it. */
#include "scheduler/crash/journal_file.h"

#include "base/hash.h"

#include <assert.h>
#include <stdlib.h>

#define MAGIC "TIDEJRNL"

enum {
    VERSION = 1,
    HASHED_PAYLOAD_SIZE = 16,
    MAX_SUSPECTS = 1 << 16,
    SUSPICION_MS =
        7 * 24 * 3600 * 1000, /* another worker may have settled it, and this one would never know */
};

static_assert(sizeof(tide_journal_header) == 64 && sizeof(tide_journal_suspect) == 24,
              "the layout is stored");

uint64_t tide_journal_seed(const char *consumer, const tide_partition *partition)
{
    return tide_hash(tide_text(partition->source),
                     tide_hash(tide_text(consumer), (uint64_t)partition->number));
}

/* Positions start over when a topic is made again, so some of the payload goes into the hash as well. */
uint64_t tide_journal_message_hash(uint64_t seed, const tide_message *message)
{
    size_t size = message->payload.size;
    uint64_t place = tide_hash((tide_bytes){&message->position, sizeof message->position}, seed + size);
    tide_bytes opening = {message->payload.data, size < HASHED_PAYLOAD_SIZE ? size : HASHED_PAYLOAD_SIZE};
    return (place ^ tide_hash(opening, 0)) | 1;
}

size_t tide_journal_image_size(const tide_journal_header *head)
{
    return sizeof *head + (head->cell_count * sizeof(tide_journal_cell)) +
           (head->suspect_count * sizeof(tide_journal_suspect));
}

static uint64_t checksum_of(tide_journal_header *image)
{
    uint64_t sum = tide_hash((tide_bytes){image, offsetof(tide_journal_header, checksum)}, 0);
    const tide_journal_suspect *suspects = tide_journal_header_suspects(image);
    for (size_t i = 0; i < image->suspect_count; i++)
        sum = tide_hash((tide_bytes){&suspects[i], offsetof(tide_journal_suspect, expires_ms)}, sum);
    return sum;
}

const char *tide_journal_image_error(tide_journal_header *image, size_t size)
{
    if (size < sizeof *image || memcmp(image->magic, MAGIC, sizeof image->magic) != 0)
        return "it is not a crash journal";
    if (image->version != VERSION)
        return "it was written by a later version";
    if (size != tide_journal_image_size(image) || image->checksum != checksum_of(image))
        return "it is torn";
    return NULL;
}

/* The entries of one hash come together, the one with the most crashes first. */
static int compare_suspects(const void *left_pointer, const void *right_pointer)
{
    const tide_journal_suspect *left = left_pointer;
    const tide_journal_suspect *right = right_pointer;
    if (left->hash != right->hash)
        return left->hash < right->hash ? -1 : 1;
    return (left->crashes < right->crashes) - (left->crashes > right->crashes);
}

static size_t gather_suspects(tide_journal_header *last, tide_journal_suspect *suspects, int64_t now_ms)
{
    size_t count = 0;
    uint64_t alone = last->exit_state ? 0 : last->alone;
    uint64_t earlier_crashes = 0;
    const tide_journal_suspect *known = tide_journal_header_suspects(last);
    for (size_t i = 0; i < last->suspect_count && i < MAX_SUSPECTS; i++) {
        if (known[i].expires_ms <= now_ms)
            continue;
        suspects[count++] = known[i];
        if (known[i].hash == alone)
            earlier_crashes = known[i].crashes;
    }
    const tide_journal_cell *cells = tide_journal_header_cells(last);
    for (size_t i = 0; !last->exit_state && i < last->cell_count; i++)
        if (cells[i] != 0)
            suspects[count++] = (tide_journal_suspect){cells[i], cells[i] == alone ? earlier_crashes + 1 : 0,
                                                       now_ms + SUSPICION_MS};

    qsort(suspects, count, sizeof *suspects, compare_suspects);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++)
        if (distinct == 0 || suspects[distinct - 1].hash != suspects[i].hash)
            suspects[distinct++] = suspects[i];
    return distinct;
}

tide_journal_header *tide_journal_image_next(tide_journal_header *last, const char *worker_id,
                                             size_t cell_count, int64_t now_ms)
{
    tide_journal_header head = {.version = VERSION,
                                .cell_count = (uint32_t)cell_count,
                                .suspect_count = last ? last->suspect_count + last->cell_count : 0};
    memcpy(head.magic, MAGIC, sizeof head.magic);
    memcpy(head.worker_id, worker_id, sizeof head.worker_id);
    tide_journal_header *image = calloc(1, tide_journal_image_size(&head));
    if (!image)
        return NULL;
    *image = head;
    if (last)
        image->suspect_count = (uint32_t)gather_suspects(last, tide_journal_header_suspects(image), now_ms);
    image->checksum = checksum_of(image);
    return image;
}
