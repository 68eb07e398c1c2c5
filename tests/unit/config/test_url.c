/* Broker URLs. */
#include "fixture.h"

#include <tidemill/sys/url.h>

static void assert_parts(const char *text, const char *expected)
{
    tide_url *url = NULL;
    assert_int_equal(tide_url_parse(text, &url, NULL), TIDE_OK);
    tide_buffer parts = {0};
    tide_buffer_format(&parts, "%s|%s|%s|", url->scheme, url->user ? url->user : "-",
                       url->password ? url->password : "-");
    for (size_t index = 0; index < url->host_count; index++)
        tide_buffer_format(&parts, "%s %d,", url->hosts[index].name, url->hosts[index].port);
    tide_buffer_format(&parts, "|%s|%s", url->path, url->redacted);
    assert_string_equal(tide_buffer_text(&parts), expected);
    tide_buffer_free(&parts);
    tide_url_destroy(url);
}

static void each_form_gives_its_parts(void **state)
{
    (void)state;
    assert_parts("memory://", "memory|-|-|||memory://");
    assert_parts("Kafka://h1:9092,h_2", "kafka|-|-|h1 9092,h_2 0,||Kafka://h1:9092,h_2");
    assert_parts("redis://u%40x:p%2F:@w@h/3", "redis|u@x|p/:@w|h 0,|/3|redis://u%40x:***@h/3");
    assert_parts("redis://:pw@[::1]:1,[fe80::1%25lo]",
                 "redis|-|pw|::1 1,fe80::1%lo 0,||redis://:***@[::1]:1,[fe80::1%25lo]");
    assert_parts("redis+sentinel://a,b/main/2",
                 "redis+sentinel|-|-|a 0,b 0,|/main/2|redis+sentinel://a,b/main/2");
    assert_parts("redis+unix:///run/r@1%20.sock",
                 "redis+unix|-|-||/run/r@1 .sock|redis+unix:///run/r@1%20.sock");
    assert_parts("redis+unix://u:pw@/r.sock?db=1&&Password=x",
                 "redis+unix|u|pw||/r.sock|redis+unix://u:***@/r.sock?db=1&&Password=***");
}

static void the_last_parameter_of_a_name_counts(void **state)
{
    (void)state;
    tide_url *url = NULL;
    assert_int_equal(tide_url_parse("redis://h?db=1&flag&db=%32", &url, NULL), TIDE_OK);
    assert_string_equal(tide_url_find(url, "db"), "2");
    assert_string_equal(tide_url_find(url, "flag"), "");
    assert_null(tide_url_find(url, "d"));
    tide_url_destroy(url);
}

static void a_malformed_url_is_explained_and_never_quoted(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "scheme"},
        {"canary:6379", "scheme"},
        {"redis://user:canary", "port"},
        {"redis://h:65536", "port"},
        {"redis://h:", "port"},
        {"redis://:12/canary@h", "%2F"},
        {"redis://:canary#1@h", "%23"},
        {"redis://:canary%@h", "%25"},
        {"redis://:canary%00@h", "%00"},
        {"redis://::1", "brackets"},
        {"redis://[canary]", "IPv6"},
        {"kafka://a,,b", "empty host"},
        {"kafka://a, b", "space"},
        {"kafka://a;b", "host name"},
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(cases); index++) {
        tide_url *url = NULL;
        tide_error error;
        assert_int_equal(tide_url_parse(cases[index][0], &url, &error), TIDE_INVALID);
        assert_null(url);
        assert_contains(error.message, cases[index][1]);
        assert_lacks(error.message, "canary");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_form_gives_its_parts),
        cmocka_unit_test(the_last_parameter_of_a_name_counts),
        cmocka_unit_test(a_malformed_url_is_explained_and_never_quoted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
