/* Binding a section to a struct. */
#include "fixture.h"

#include <tidemill/schema.h>

typedef struct {
    const char *host;
    uint16_t port;
} Relay;
TIDE_SCHEMA(Relay, TIDE_FIELD(Relay, host, .required = true), TIDE_FIELD(Relay, port, .default_value = "25"));

typedef struct {
    const char *name;
    const char *value;
} Label;
TIDE_SCHEMA(Label, TIDE_FIELD(Label, name), TIDE_FIELD(Label, value));

typedef struct {
    bool dry_run;
    int32_t token;
    const Relay *backup;
    const Relay *relays;
    size_t relay_count;
    const char *const *copies;
    size_t copy_count;
    const Label *labels;
    size_t label_count;
} Mail;
TIDE_SCHEMA(Mail, TIDE_FIELD(Mail, dry_run, .name = "dryRun"), TIDE_FIELD(Mail, token),
            TIDE_NESTED(Mail, backup, Relay), TIDE_LIST_OF(Mail, relays, relay_count, Relay),
            TIDE_LIST(Mail, copies, copy_count), TIDE_MAP(Mail, labels, label_count, Label));

static void a_section_fills_a_struct_from_every_layer(void **state)
{
    const tide_blueprint *blueprint = start(
        state, .yaml = "mail:\n  relays:\n  - {host: a, port: '587'}\n  - host: b\n  labels: {team.name: x}",
        .variables = STRINGS("TIDEMILL__MAIL__DRYRUN=Yes"),
        .sets = STRINGS("mail.copies=c,d", "mail.relays.1.host=e"));
    assert_string_equal(report_of(state), "");
    Mail mail;
    assert_int_equal(tide_blueprint_bind(blueprint, "mail", TIDE_SCHEMA_OF(Mail), &mail, NULL), TIDE_OK);
    assert_true(mail.dry_run);
    assert_null(mail.backup);
    assert_int_equal(mail.relay_count, 2);
    assert_int_equal(mail.relays[0].port, 587);
    assert_int_equal(mail.relays[1].port, 25);
    assert_string_equal(mail.relays[1].host, "e");
    assert_int_equal(mail.copy_count, 2);
    assert_string_equal(mail.copies[1], "d");
    assert_int_equal(mail.label_count, 1);
    assert_string_equal(mail.labels[0].name, "team.name");
}

static void an_overlay_replaces_a_list_of_sections_whole(void **state)
{
    write_file("tidemill.yaml", tide_text("mail.relays: [{host: a, port: 1}, {host: b}]"));
    write_file("tidemill.live.yaml", tide_text("mail.relays: [{host: c}]"));
    Mail mail;
    assert_int_equal(
        tide_blueprint_bind(start(state, .environment = "live"), "mail", TIDE_SCHEMA_OF(Mail), &mail, NULL),
        TIDE_OK);
    assert_int_equal(mail.relay_count, 1);
    assert_int_equal(mail.relays[0].port, 25);
}

static void keys_declared_one_by_one_bind_with_their_defaults(void **state)
{
    typedef struct {
        int tax_percent;
    } Shop;
    static const tide_field fields[] = {TIDE_FIELD(Shop, tax_percent)};
    static const tide_schema schema = {sizeof schema, TIDE_HERE, "Shop", sizeof(Shop), fields, 1};
    Shop shop;
    assert_int_equal(tide_blueprint_bind(start(state, .yaml = "shop.motto: m"), "shop", &schema, &shop, NULL),
                     TIDE_OK);
    assert_int_equal(shop.tax_percent, 20);
}

static void a_mistake_in_a_section_gets_its_line(void **state)
{
    static const char *const cases[][2] = {
        {"mail:\n  relays:\n  - host: a\n    port: 70000", "<yaml>:4: mail.relays[0].port: expected"},
        {"mail:\n  backup:\n    host: a\n    prot: 1",
         "<yaml>:4: unknown key mail.backup.prot; did you mean mail.backup.port?"},
        {"mail:\n  backup: {port: 1}", "<yaml>:2: mail.backup.host: "},
        {"mail:\n  token: canary123", "<yaml>:2: mail.token: expected"},
        {"mail: on", "<yaml>:1: mail: expected"},
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(cases); index++) {
        Mail mail;
        tide_error error;
        assert_int_equal(tide_blueprint_bind(start(state, .yaml = cases[index][0]), "mail",
                                             TIDE_SCHEMA_OF(Mail), &mail, &error),
                         TIDE_INVALID);
        assert_contains(error.message, cases[index][1]);
        assert_lacks(error.message, "canary");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_section_fills_a_struct_from_every_layer),
        FIXTURE_TEST(an_overlay_replaces_a_list_of_sections_whole),
        FIXTURE_TEST(keys_declared_one_by_one_bind_with_their_defaults),
        FIXTURE_TEST(a_mistake_in_a_section_gets_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
