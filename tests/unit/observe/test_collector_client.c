/* The collector's client, with a name resolver that does not answer. Nothing here connects. */
#include "support/test.h"

#include <netdb.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#include "observe/tracing/collector_client.h"

enum {
    PATIENCE_S = 20
};

static tide_collector_client *client;
static sem_t may_answer;
static atomic_int lookups_under_way;

/* Takes the place of the C library's, on libcurl's thread. The shutdown comes in the middle of it. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's names are reserved */
TIDE_API int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                         struct addrinfo **found)
{
    (void)host, (void)port, (void)hints, (void)found;
    lookups_under_way++;
    tide_collector_client_set_deadline(client, 0);
    sem_timedwait(&may_answer, &(struct timespec){.tv_sec = time(NULL) + PATIENCE_S});
    lookups_under_way--;
    return EAI_FAIL;
}

static void a_shutdown_does_not_wait_for_a_name_to_be_resolved(void **state)
{
    (void)state;
    assert_int_equal(setenv("no_proxy", "*", 1), 0);
    assert_int_equal(sem_init(&may_answer, 0, 0), 0);
    const tide_trace_settings settings = {.endpoint = "http://collector.invalid/"};
    client = tide_collector_client_create(&settings, NULL);
    assert_non_null(client);

    tide_error problem;
    assert_int_equal(tide_collector_client_export(client, tide_text("spans"), 1, &problem), 0);
    assert_string_equal(problem.kind, "otlp.unreachable");
    tide_collector_client_destroy(client);
    assert_int_equal(lookups_under_way, 1);
    sem_post(&may_answer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_shutdown_does_not_wait_for_a_name_to_be_resolved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
