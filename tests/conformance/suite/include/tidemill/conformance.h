/* The conformance suite: the tests that every connector must pass. It is installed as C sources, which a test
 * program compiles and links with cmocka. docs/connectors.md has an example. */
#ifndef TIDEMILL_CONFORMANCE_H
#define TIDEMILL_CONFORMANCE_H

#include <tidemill/sys/connector.h>

TIDE_BEGIN_DECLS

/* What a broker may be unable to do. The cases that need it are reported as skipped. */
typedef enum tide_conformance_feature {
    TIDE_CONFORMANCE_OBSERVE = 1 << 0,         /* TIDE_READ_OBSERVE */
    TIDE_CONFORMANCE_SWEEP = 1 << 1,           /* TIDE_READ_SWEEP */
    TIDE_CONFORMANCE_START_AT_LATEST = 1 << 2, /* `start_at_latest` */
    TIDE_CONFORMANCE_SEVERAL_GROUPS = 1 << 3,  /* each group of a topic gets every message */
    TIDE_CONFORMANCE_SEVERAL_SOURCES = 1 << 4, /* one source reads more than one topic */
    TIDE_CONFORMANCE_MISSING_TOPICS = 1 << 5,  /* a source can be opened before its topic exists */
} tide_conformance_feature;

/* The connector under test. Only the first two fields are required; left zero, the rest run every case. */
typedef struct tide_conformance {
    const tide_connector *connector;
    const char *url; /* of a running broker; each case uses topics and groups with new random names */

    unsigned unsupported; /* tide_conformance_feature bits */
    /* The broker lives in the connection, so all readers share the writer's. Otherwise each reader has a
     * connection and a worker id of its own, as a second worker would. */
    bool in_process;
    int timeout_ms; /* how long a case waits for any one thing before it fails; 60,000 if zero */

    /* The hooks may be NULL. They run on the caller's thread, and a failure fails the case. */

    /* Sets the connector's own keys, before each case. The connection is called "default" and the consumer
     * "suite", so the keys are under `connectors.default` and `consumers.suite`. */
    tide_status (*configure)(tide_blueprint *blueprint, void *data, tide_error *error);
    /* Creates a topic of one partition before the first record is sent to it. Without this hook, sending must
     * create the topic. */
    tide_status (*create_topic)(const char *name, void *data, tide_error *error);
    /* Called for each topic that was sent to, once the case has destroyed its connections. */
    tide_status (*delete_topic)(const char *name, void *data, tide_error *error);
    void *data;
} tide_conformance;

/* Runs the cases as one cmocka group, and returns nonzero if any failed. cmocka's filter and its output
 * variables apply. One thread at a time. */
int tide_conformance_run(const tide_conformance *subject);

TIDE_END_DECLS

#endif
