/* The story is one fixed buffer, so that noting never allocates. */
#include "support/story.h"

#include <pthread.h>
#include <stdio.h>

enum {
    STORY_SIZE = 16384
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char story[STORY_SIZE];

void note(const char *format, ...)
{
    pthread_mutex_lock(&lock);
    size_t size = strlen(story);
    if (size > 0 && size + 1 < sizeof story)
        story[size++] = ' ';
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(story + size, sizeof story - size, format, arguments);
    va_end(arguments);
    pthread_mutex_unlock(&lock);
}

const char *take_story(void)
{
    static char taken[STORY_SIZE];
    pthread_mutex_lock(&lock);
    memcpy(taken, story, sizeof taken);
    story[0] = '\0';
    pthread_mutex_unlock(&lock);
    return taken;
}

void assert_contains_at(const char *text, const char *part, const char *file, int line)
{
    if (!text || !strstr(text, part))
        fail_msg("%s:%d: \"%s\" is not in:\n%s", file, line, part, text ? text : "(null)");
}

tide_test *start_app_with(const tide_app_options *options)
{
    tide_error error;
    take_story();
    tide_test *test = tide_test_start_with(options, &error);
    if (!test)
        fail_msg("the app did not start:\n%s", error.message);
    return test;
}

const char *boot_errors_with(const tide_app_options *options)
{
    static char problems[STORY_SIZE];
    take_story();
    tide_app *app = tide_app_create_with(options);
    assert_non_null(app);
    tide_status status = tide_app_boot(app, NULL);
    snprintf(problems, sizeof problems, "%s", tide_app_problems(app));
    tide_app_destroy(app);
    assert_int_equal(status, TIDE_INVALID);
    return problems;
}

tide_outcome note_handler(tide_ctx *ctx)
{
    (void)ctx;
    note("handler");
    return TIDE_ACK;
}

void note_line(const char *line, size_t size, void *data)
{
    (void)data;
    note("%.*s", (int)size, line);
}

const char *outcome_name(tide_outcome outcome)
{
    static const char *const names[] = {"undecided", "ack", "retry", "dead_letter", "skip"};
    return names[outcome];
}
