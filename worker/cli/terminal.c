/* Prints to the terminal, and reads the user's confirmation. */
#include "cli/terminal.h"

#include "base/error.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <unistd.h>

#define CLEAR_LINE "\r\x1b[K"
#define TICK_MS 100

int tide_print_visible(FILE *out, const char *format, ...)
{
    tide_buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat_visible(&text, format, arguments);
    va_end(arguments);
    int written = fprintf(out, "%s", text.failed ? "(out of memory)\n" : tide_buffer_text(&text));
    tide_buffer_free(&text);
    return written;
}

tide_status tide_print(tide_buffer *text, tide_error *error)
{
    if (text->failed)
        return tide_error_no_memory(error);
    if (fwrite(tide_buffer_text(text), 1, text->size, stdout) != text->size || fflush(stdout) != 0) {
        int cause = errno;
        clearerr(stdout); /* the caller reports it */
        return tide_error_from_errno(error, cause, "cannot write to standard output");
    }
    tide_buffer_clear(text);
    return TIDE_OK;
}

/* The cursor stays at the start of the line, so that a line of the log writes over it. */
void tide_progress_show(tide_progress *progress, uint64_t done)
{
    int64_t now_ms = tide_monotonic_ms();
    if (now_ms < progress->next_ms || !isatty(STDERR_FILENO))
        return;
    progress->next_ms = now_ms + TICK_MS;
    if (progress->total > 0)
        fprintf(stderr, CLEAR_LINE "%s: %" PRIu64 " of %" PRIu64 "\r", progress->verb, done, progress->total);
    else
        fprintf(stderr, CLEAR_LINE "%s: %" PRIu64 "\r", progress->verb, done);
}

void tide_progress_end(tide_progress *progress)
{
    if (progress->next_ms != 0)
        fputs(CLEAR_LINE, stderr);
    progress->next_ms = 0;
}

bool tide_confirm(const tide_app *app)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    while (!tide_app_is_stopping(app) && poll(&input, 1, TICK_MS) <= 0)
        continue;
    char answer[64];
    if (tide_app_is_stopping(app) || !fgets(answer, sizeof answer, stdin))
        return false;
    answer[strcspn(answer, "\r\n")] = '\0';
    return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0;
}
