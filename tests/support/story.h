/* For tests of an app: a record of what happened, in order, and apps that must or must not boot. */
#ifndef TIDEMILL_TESTS_SUPPORT_STORY_H
#define TIDEMILL_TESTS_SUPPORT_STORY_H

#include "support/test.h"

#include <tidemill/testing.h>

/* Adds a word to the story. Any thread. */
void note(const char *format, ...) TIDE_PRINTF(1, 2);

/* The words so far, with spaces between them; the story then starts afresh. Valid until the next call. */
const char *take_story(void);
#define assert_story(expected) assert_string_equal(take_story(), expected)

#define assert_contains(text, part) assert_contains_at(text, part, __FILE__, __LINE__)
void assert_contains_at(const char *text, const char *part, const char *file, int line);

/* Both take an app's options, and leave out what the test's program declares. The first fails the test
 * unless the app starts. The second fails it if the app boots, and else gives the problems, which are valid
 * until its next call. */
#define start_app(...) start_app_with(TIDE_OPTIONS(tide_app_options, .ignore_declared = true, __VA_ARGS__))
#define boot_errors(...) \
    boot_errors_with(    \
        TIDE_OPTIONS(tide_app_options, .ignore_declared = true, .ignore_surroundings = true, __VA_ARGS__))
tide_test *start_app_with(const tide_app_options *options);
const char *boot_errors_with(const tide_app_options *options);

/* A handler that notes "handler" and acknowledges. */
tide_outcome note_handler(tide_ctx *ctx);

/* A writer for the log that notes each line. */
void note_line(const char *line, size_t size, void *data);

/* "ack", "retry", "dead_letter", "skip" or "undecided". */
const char *outcome_name(tide_outcome outcome);

#endif
