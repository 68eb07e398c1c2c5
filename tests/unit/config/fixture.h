/* A blueprint that has been through start-up, with a provider's keys, a connector's, and a few consumers. */
#ifndef TIDE_TESTS_BLUEPRINT_FIXTURE_H
#define TIDE_TESTS_BLUEPRINT_FIXTURE_H

#include "base/array.h"
#include "base/buffer.h"
#include "config/lifecycle.h"
#include "support/test.h"

#define STRINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct fixture {
    tide_blueprint *blueprint;
    tide_diagnostics *diagnostics;
    tide_buffer report; /* a line for each diagnostic: "file:line: severity: text" */
    char folder[32];    /* the working directory, empty at first */
} fixture;

#define FIXTURE_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, fixture_tear_down)
int fixture_set_up(void **state);
int fixture_tear_down(void **state);

/* Each drops the fixture's last blueprint. `sets` ends in NULL, and there are no variables unless given. */
#define load(state, ...) fixture_load(*(state), (tide_blueprint_sources){__VA_ARGS__})
#define start(state, ...) (load(state, __VA_ARGS__), fixture_validate(*(state)))
tide_blueprint *fixture_load(fixture *self, tide_blueprint_sources sources);
tide_blueprint *fixture_validate(fixture *self);

const char *report_of(void **state);
void write_file(const char *path, tide_bytes content);

#define assert_contains(text, part) check_contains(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) check_contains(text, part, false, __FILE__, __LINE__)
void check_contains(const char *text, const char *part, bool wanted, const char *file, int line);

#endif
