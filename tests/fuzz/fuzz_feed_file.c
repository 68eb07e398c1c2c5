/* Any feed file comes to an end, and gives items that are not empty, in the order of their lines. */
#include "cli/feed/file.h"
#include "fuzz/fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int descriptor = memfd_create("feed", 0);
    REQUIRE(descriptor >= 0 && write(descriptor, data, size) == (ssize_t)size);
    char path[32];
    (void)snprintf(path, sizeof path, "/dev/fd/%d", descriptor);

    tide_feed_file *file = NULL;
    REQUIRE(tide_feed_file_open(path, "k.k", &file, NULL) == TIDE_OK);
    tide_feed_item item;
    tide_status status = TIDE_OK;
    for (size_t line = 1; (status = tide_feed_file_next(file, &item, NULL)) == TIDE_OK; line = item.line)
        REQUIRE(item.payload.size > 0 && item.line >= line);
    REQUIRE(status == TIDE_NOT_FOUND || status == TIDE_INVALID);
    tide_feed_file_close(file);
    close(descriptor);
    return 0;
}
