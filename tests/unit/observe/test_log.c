/* The logger: what a line looks like, what it hides, and when lines are folded. */
#include "base/buffer.h"
#include "base/log_limiter.h"
#include "support/story.h"

#include <inttypes.h>
#include <stdio.h>

static tide_buffer written;

static void keep_line(const char *line, size_t size, void *data)
{
    tide_buffer_add(data, line, size);
}

static tide_logger *open_logger(tide_log_format format)
{
    tide_buffer_free(&written);
    tide_logger *logger = tide_logger_create(
        TIDE_OPTIONS(tide_logger_options, .format = format, .write = keep_line, .data = &written));
    assert_non_null(logger);
    return logger;
}

TIDE_PRINTF(3, 4)
static void log_with_key(tide_logger *logger, tide_bytes key, const char *format, ...)
{
    const tide_log_field fields[] = {{"absent", {0}}, {"key", key}};
    va_list arguments;
    va_start(arguments, format);
    tide_logger_write(logger, TIDE_LOG_WARN, fields, 2, format, arguments);
    va_end(arguments);
}

static void any_bytes_stay_within_one_json_line(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_JSON);
    log_with_key(logger, (tide_bytes){"a\0\xff\xc3", 4}, "%s", "\"\\\n\x1b\xc2\x85\xc3\xa9");
    assert_string_equal(strstr(written.data, "\"level\""),
                        "\"level\":\"warn\",\"message\":\"\\\"\\\\\\n\\u001b\\u0085\xc3\xa9\","
                        "\"key\":\"a\\u0000\\ufffd\\ufffd\"}\n");
    tide_logger_destroy(logger);
}

static void text_quotes_a_value_that_could_pass_for_a_field(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_TEXT);
    log_with_key(logger, tide_text("plain"), "one");
    log_with_key(logger, tide_text("a id=7"), "two");
    assert_contains(written.data, " WARN  one key=plain\n");
    assert_contains(written.data, " WARN  two key=\"a id=7\"\n");
    tide_logger_destroy(logger);
}

static void line_below_the_level_is_dropped(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_JSON);
    tide_log(logger, TIDE_LOG_DEBUG, "quiet");
    assert_int_equal(written.size, 0);
    assert_true(tide_logger_enabled(logger, TIDE_LOG_INFO));
    assert_false(tide_logger_enabled(NULL, TIDE_LOG_ERROR));
    tide_logger_destroy(logger);
}

static void overlapping_and_short_secrets_are_masked_whole(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_JSON);
    for (const char *const *secret = TIDE_NAMES("", "pass", "password", "wordsmith", "zq"); *secret; secret++)
        assert_int_equal(tide_logger_hide(logger, *secret), TIDE_OK);
    char text[] = "a passwordsmith, zq and pas";
    tide_logger_redact(logger, text);
    assert_string_equal(text, "a ***, ** and pas");
    tide_logger_destroy(logger);
}

static void long_message_is_cut_without_showing_the_start_of_a_secret(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_JSON);
    assert_int_equal(tide_logger_hide(logger, "canary-0123456789"), TIDE_OK);
    tide_log(logger, TIDE_LOG_INFO, "%*s%s%*s", 8180, "", "canary-0123456789", 9000, "");
    assert_null(strstr(written.data, "can"));
    assert_contains(written.data, "...\"}\n");
    assert_true(written.size < 8400);
    tide_logger_destroy(logger);
}

static void error_that_was_cut_inside_a_secret_shows_none_of_it(void **state)
{
    (void)state;
    tide_logger *logger = open_logger(TIDE_LOG_JSON);
    const char *secret = "canary.0123456789";
    assert_int_equal(tide_logger_hide(logger, secret), TIDE_OK);
    for (int kept = 4; kept < 14; kept++) {
        tide_error error;
        char kind[2 * sizeof error.kind];
        (void)snprintf(kind, sizeof kind, "%*s%s", (int)(sizeof error.kind - sizeof "...") - kept, "",
                       secret);
        tide_error_set(&error, TIDE_FAILED, kind, "%*s%s", (int)(sizeof error.message - sizeof "...") - kept,
                       "", secret);
        tide_logger_redact(logger, error.kind);
        tide_logger_redact(logger, error.message);
        assert_contains(error.kind, " ***..");
        assert_contains(error.message, " ***..");
    }
    char innocent[] = "a canary, a can... and a cane...";
    tide_logger_redact(logger, innocent);
    assert_string_equal(innocent, "a canary, a can... and a cane...");
    tide_logger_destroy(logger);
}

static void note_fold(const tide_log_window *window, void *data)
{
    (void)data;
    note("%" PRIu64 ":%s", window->suppressed, window->example);
}

static int admitted(tide_log_limiter *limiter, int64_t now_ms, const char *consumer, int count)
{
    int lines = 0;
    tide_log_limiter_expire(limiter, now_ms, note_fold, NULL);
    for (int i = 0; i < count; i++) {
        char message[32];
        (void)snprintf(message, sizeof message, "bad o-%d", i);
        lines +=
            tide_log_limiter_admit(limiter, now_ms, TIDE_LOG_ERROR, tide_text(consumer), tide_text(message));
    }
    return lines;
}

static void flood_gets_a_burst_then_a_trickle_and_a_lull_renews_the_burst(void **state)
{
    (void)state;
    static tide_log_limiter limiter;
    assert_int_equal(admitted(&limiter, 0, "orders", 250), 100);
    assert_int_equal(admitted(&limiter, 9999, "orders", 1), 0);
    assert_int_equal(admitted(&limiter, 9999, "refunds", 5), 5);
    assert_story("");
    assert_int_equal(admitted(&limiter, 10000, "orders", 30), 10);
    assert_story("151:bad o-100");
    assert_int_equal(admitted(&limiter, 60000, "orders", 100), 100);
    assert_story("20:bad o-10");
}

static void flood_of_unlike_lines_is_bounded_too(void **state)
{
    (void)state;
    static tide_log_limiter limiter;
    int lines = 0;
    for (int i = 0; i < 26 * 26; i++)
        lines += admitted(&limiter, 0, (char[]){(char)('a' + i / 26), (char)('a' + i % 26), '\0'}, 1);
    assert_int_equal(lines, TIDE_LOG_MAX_KINDS + TIDE_LOG_BURST_LIMIT);
    tide_log_limiter_expire(&limiter, INT64_MAX, note_fold, NULL);
    assert_story("512:bad o-0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_bytes_stay_within_one_json_line),
        cmocka_unit_test(text_quotes_a_value_that_could_pass_for_a_field),
        cmocka_unit_test(line_below_the_level_is_dropped),
        cmocka_unit_test(overlapping_and_short_secrets_are_masked_whole),
        cmocka_unit_test(long_message_is_cut_without_showing_the_start_of_a_secret),
        cmocka_unit_test(error_that_was_cut_inside_a_secret_shows_none_of_it),
        cmocka_unit_test(flood_gets_a_burst_then_a_trickle_and_a_lull_renews_the_burst),
        cmocka_unit_test(flood_of_unlike_lines_is_bounded_too),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    tide_buffer_free(&written);
    return failures;
}
