/* Runs the suite on the built-in connector that the argument names. The environment gives a real broker's
 * URL. */
#include "support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tidemill/conformance.h>

static const char *url_of(const char *connector)
{
    if (strcmp(connector, "memory") == 0)
        return "memory://";
    if (strcmp(connector, "redis") == 0)
        return secure_getenv("TIDEMILL_TEST_REDIS_URL");
    return strcmp(connector, "kafka") == 0 ? secure_getenv("TIDEMILL_TEST_KAFKA_URL") : NULL;
}

int main(int argc, char **argv)
{
    const char *url = argc > 1 ? url_of(argv[1]) : NULL;
    if (!url) {
        (void)fputs("usage: conformance memory|redis|kafka [CASE], with TIDEMILL_TEST_REDIS_URL or "
                    "TIDEMILL_TEST_KAFKA_URL set; ./dev broker starts a server\n",
                    stderr);
        return 2;
    }
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    const tide_connector *connector = tide_connector_builtin(url);
    if (!connector || !connector->measure_lag) {
        (void)fprintf(stderr, "conformance: no built-in connector takes %s and measures its lag\n", url);
        return 1;
    }
    return tide_conformance_run(&(tide_conformance){
        .connector = connector, .url = url, .in_process = strcmp(argv[1], "memory") == 0});
}
