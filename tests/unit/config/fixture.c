/* Takes a blueprint through the steps that an app does. */
#include "fixture.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const tide_option shop_options[] = {
    {.path = "shop.open", .type = TIDE_OPTION_BOOL},
    {.path = "shop.tax_percent", .type = TIDE_OPTION_INT, .default_value = "20", .min = "0", .max = "100"},
    {.path = "shop.pin", .type = TIDE_OPTION_INT, .secret = true},
    {.path = "shop.motto"},
    {.path = "shop.tags", .type = TIDE_OPTION_LIST},
    {.path = "shop.labels", .type = TIDE_OPTION_MAP},
    {.path = "mail", .type = TIDE_OPTION_SECTION},
};

static const tide_option log_broker_options[] = {
    {.path = "connectors.*.properties", .type = TIDE_OPTION_PROPERTIES},
    {.path = "consumers.*.fetch_wait", .type = TIDE_OPTION_DURATION, .default_value = "1s"},
};

static const char *const log_broker_schemes[] = {"kafka", NULL};

static const tide_connector log_broker = {.struct_size = sizeof log_broker,
                                          .name = "kafka",
                                          .schemes = log_broker_schemes,
                                          .options = log_broker_options,
                                          .option_count = TIDE_COUNT_OF(log_broker_options)};

int fixture_set_up(void **state)
{
    fixture *self = malloc(sizeof *self);
    if (!self)
        return -1;
    *self = (fixture){.folder = "/tmp/tidemill-XXXXXX"};
    *state = self;
    return mkdtemp(self->folder) ? chdir(self->folder) : -1;
}

static void drop_blueprint(fixture *self)
{
    tide_blueprint_destroy(self->blueprint);
    tide_diagnostics_destroy(self->diagnostics);
    tide_buffer_free(&self->report);
}

int fixture_tear_down(void **state)
{
    fixture *self = *state;
    DIR *folder = opendir(".");
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        unlink(entry->d_name);
    int result = folder ? closedir(folder) | chdir("/") | rmdir(self->folder) : -1;
    drop_blueprint(self);
    free(self);
    return result;
}

tide_blueprint *fixture_load(fixture *self, tide_blueprint_sources sources)
{
    static const char *const none[] = {NULL};
    drop_blueprint(self);
    self->blueprint = tide_blueprint_create();
    self->diagnostics = tide_diagnostics_create();
    assert_non_null(self->blueprint);
    sources.variables = sources.variables ? sources.variables : none;
    while (sources.sets && sources.sets[sources.set_count])
        sources.set_count++;
    tide_blueprint_load(self->blueprint, &sources, self->diagnostics);
    return self->blueprint;
}

tide_blueprint *fixture_validate(fixture *self)
{
    tide_blueprint *blueprint = self->blueprint;
    assert_int_equal(tide_blueprint_declare(blueprint, shop_options, TIDE_COUNT_OF(shop_options)), TIDE_OK);
    assert_int_equal(tide_blueprint_declare_connector(blueprint, &log_broker), TIDE_OK);
    for (const char *const *name = STRINGS("orders", "Late-Refunds", "audit.v2"); *name; name++)
        assert_int_equal(tide_blueprint_declare_name(blueprint, "consumers", *name), TIDE_OK);
    tide_blueprint_validate(blueprint, self->diagnostics);
    tide_blueprint_freeze(blueprint);

    const tide_diagnostic *found = NULL;
    for (size_t index = 0; (found = tide_diagnostics_at(self->diagnostics, index)); index++)
        tide_buffer_format(&self->report, "%s:%d: %s: %s\n", found->location.file ? found->location.file : "",
                           found->location.line, tide_severity_name(found->severity), found->text);
    return blueprint;
}

const char *report_of(void **state)
{
    return tide_buffer_text(&((fixture *)*state)->report);
}

void write_file(const char *path, tide_bytes content)
{
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    if (!file)
        return;
    size_t written = fwrite(content.data, 1, content.size, file);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(written, content.size);
}

void check_contains(const char *text, const char *part, bool wanted, const char *file, int line)
{
    if ((strstr(text, part) != NULL) == wanted)
        return;
    print_error("expected %s\"%s\" in:\n%s\n", wanted ? "" : "no ", part, text);
    _fail(file, line);
}
