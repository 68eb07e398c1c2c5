/* Ten times the input takes about ten times the work. Work is counted in calls of string functions, which
 * every lookup and comparison makes. */
#include "support/test.h"

#include "app/essentials.h"
#include "cli/message_line.h"
#include "config/describe.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/tidemill.h>
#include <unistd.h>

static size_t calls;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
#define COUNT_CALLS(type, name, parameters, arguments) \
    type __real_##name parameters;                     \
    type __wrap_##name parameters;                     \
    type __wrap_##name parameters                      \
    {                                                  \
        calls++;                                       \
        return __real_##name arguments;                \
    }
COUNT_CALLS(size_t, strlen, (const char *text), (text))
COUNT_CALLS(int, strcmp, (const char *left, const char *right), (left, right))
COUNT_CALLS(size_t, strcspn, (const char *text, const char *stops), (text, stops))
COUNT_CALLS(int, memcmp, (const void *left, const void *right, size_t size), (left, right, size))
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

typedef struct shape {
    const char *start;
    const char *line; /* repeated, with its number for the # */
    size_t largest;
    bool has_consumers;
    bool has_mistakes;
} shape;

typedef struct Relay {
    const char *host;
} Relay;
TIDE_SCHEMA(Relay, TIDE_FIELD(Relay, host));

typedef struct Mail {
    Relay *relays;
    size_t relay_count;
    const tide_value *rest;
} Mail;
TIDE_SCHEMA(Mail, TIDE_LIST_OF(Mail, relays, relay_count, Relay), TIDE_FIELD(Mail, rest));

static const tide_option options[] = {{.path = "labels", .type = TIDE_OPTION_MAP},
                                      {.path = "mail", .type = TIDE_OPTION_SECTION}};

static tide_outcome accept_message(tide_ctx *ctx)
{
    (void)ctx;
    return TIDE_ACK;
}

static void add_consumers(tide_app *app)
{
    for (size_t number = 0; number < *(const size_t *)tide_app_data(app); number++) {
        char name[32];
        snprintf(name, sizeof name, "c%zu", number);
        tide_add_consumer(app, name, .handler = accept_message);
    }
}
TIDE_PROVIDER(shop, .on_register = add_consumers, .options = options, .option_count = TIDE_COUNT_OF(options));

static void write_configuration(char *path, const shape *of, size_t count)
{
    FILE *file = fdopen(mkstemp(path), "w");
    assert_non_null(file);
    fprintf(file, "%s\n", of->start);
    const char *mark = strchr(of->line, '#');
    for (size_t number = 0; number < count; number++)
        fprintf(file, "%.*s%zu%s\n", (int)(mark - of->line), of->line, number, mark + 1);
    assert_int_equal(fclose(file), 0);
}

/* What `check` and `config` do, and a provider that reads all of its keys. */
static size_t work_to_boot(const shape *of, size_t count)
{
    char path[] = "/tmp/tidemill-growth-XXXXXX";
    write_configuration(path, of, count);
    size_t consumers = of->has_consumers ? count : 0;
    calls = 0;
    tide_app *app = tide_app_create(.config_file = path, .ignore_surroundings = true, .dry_run = true,
                                    .data = &consumers);
    unlink(path);
    tide_status status = tide_app_boot(app, NULL);
    if ((status != TIDE_OK) != of->has_mistakes || strstr(tide_app_problems(app), "more than"))
        fail_msg("%s: %.500s", of->line, tide_app_problems(app));
    tide_buffer listing = {0};
    tide_blueprint_write_values(tide_app_blueprint(app), NULL, false, &listing);
    tide_setting setting;
    for (size_t index = 0; tide_blueprint_entry(tide_app_blueprint(app), index, &setting, "labels"); index++)
        assert_string_equal(setting.value, "v");
    Mail mail;
    assert_int_equal(tide_blueprint_bind(tide_app_blueprint(app), "mail", TIDE_SCHEMA_OF(Mail), &mail, NULL),
                     TIDE_OK);
    size_t work = calls;
    tide_buffer_free(&listing);
    tide_app_destroy(app);
    return work;
}

static void assert_linear(const char *what, size_t small, size_t ten_times)
{
    assert_true(ten_times > small);
    if (ten_times > 15 * small)
        fail_msg("%s: %zu calls became %zu", what, small, ten_times);
}

static void start_up_is_linear_in_the_configuration(void **state)
{
    (void)state;
    static const shape shapes[] = {
        {"consumers:", "  c#: {concurrency: 2, retry: {attempts: 3}}", .largest = 200, .has_consumers = true},
        {"labels:", "  k#: v", .largest = 5000},
        {"", "labels.k#: v", .largest = 5000},
        {"x-a: &a v", "x-#: *a", .largest = 5000},
        {"mail:\n  rest:", "    k#: {a: {b: v}}", .largest = 5000},
        {"mail:\n  relays:", "    - host: h#", .largest = 5000},
        {"", "unknown#: {a: v}", .largest = 2000, .has_mistakes = true},
    };
    for (const shape *of = shapes; of < shapes + TIDE_COUNT_OF(shapes); of++)
        assert_linear(of->line, work_to_boot(of, of->largest / 10), work_to_boot(of, of->largest));
}

static size_t work_to_print(uint32_t header_count)
{
    tide_header *headers = calloc(header_count, sizeof *headers);
    char(*names)[16] = calloc(header_count, sizeof *names);
    for (uint32_t i = 0; headers && names && i < header_count; i++) {
        snprintf(names[i], sizeof names[i], "h%06u", i);
        headers[i] = TIDE_HEADER(names[i], "v");
    }
    tide_buffer line = {0};
    calls = 0;
    tide_message_line(&line, &(tide_message){.partition = &(tide_partition){.source = "orders"},
                                             .headers = headers,
                                             .header_count = header_count});
    size_t work = calls;
    assert_null(strstr(line.data, "headers_base64"));
    tide_buffer_free(&line);
    free(names);
    free(headers);
    return work;
}

static void printing_a_message_is_linear_in_its_headers(void **state)
{
    (void)state;
    assert_linear("headers", work_to_print(1000), work_to_print(10000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(start_up_is_linear_in_the_configuration),
        cmocka_unit_test(printing_a_message_is_linear_in_its_headers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
