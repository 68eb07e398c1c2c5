/* Finds and reads the layers: the file, its overlay, variables and flags. */
#include "base/diagnostics.h"
#include "base/text_file.h"
#include "config/loader.h"
#include "config/path.h"

#include <unistd.h>

#define DEFAULT_FILE "tidemill.yaml"
#define VARIABLE_PREFIX "TIDEMILL__"
#define DEFAULT_URL_PATH "connectors.default.url"

enum {
    MAX_FILE_SIZE = 4 << 20
};

/* False only if the file does not exist. */
static bool read_file(const tide_loader *loader, const char *path, tide_layer layer)
{
    tide_buffer text = {0};
    tide_error error;
    tide_status status = tide_text_file_read(path, MAX_FILE_SIZE, &text, &error);
    const char *name = tide_store_copy(loader->blueprint, tide_text(path));
    if (status == TIDE_OK && name)
        tide_loader_read_yaml(loader, (tide_bytes){tide_buffer_text(&text), text.size}, name, layer);
    else if (status != TIDE_OK && status != TIDE_NOT_FOUND)
        tide_diagnostics_error(loader->diagnostics, (tide_location){path, 0}, "%s", error.message);
    tide_buffer_free(&text);
    return status != TIDE_NOT_FOUND;
}

/* dir/name.yaml has the overlay dir/name.<environment>.yaml. */
static void read_overlay(const tide_loader *loader, const char *file, const char *environment)
{
    const char *extension = strrchr(file, '.');
    if (!extension || strchr(extension, '/'))
        extension = file + strlen(file);
    const char *path = tide_arena_format(&loader->blueprint->arena, "%.*s.%s%s", (int)(extension - file),
                                         file, environment, extension);
    loader->blueprint->out_of_memory |= !path;
    if (path && !read_file(loader, path, TIDE_LAYER_OVERLAY))
        tide_diagnostics_add(loader->diagnostics, TIDE_SEVERITY_WARNING, TIDE_NOWHERE,
                             "the environment is \"%s\", but there is no overlay %s", environment, path);
}

static void read_files(const tide_loader *loader, const char *named_file)
{
    const char *file = named_file ? named_file : DEFAULT_FILE;
    bool exists = read_file(loader, file, TIDE_LAYER_FILE);
    if (!exists && named_file)
        tide_diagnostics_error(loader->diagnostics, (tide_location){file, 0},
                               "there is no such file; check --config");
    else if (!exists && access("tidemill.yml", F_OK) == 0)
        tide_diagnostics_add(loader->diagnostics, TIDE_SEVERITY_WARNING, (tide_location){"tidemill.yml", 0},
                             "this file is not read; rename it to " DEFAULT_FILE
                             ", or name it with --config");
    if (loader->blueprint->environment)
        read_overlay(loader, file, loader->blueprint->environment);
}

static void put_text(const tide_loader *loader, const char *path, const char *text, tide_entry entry)
{
    tide_loader_set_text(loader, &entry, text);
    tide_store_put(loader->blueprint, path, entry);
}

/* TIDEMILL__LOG__LEVEL=debug */
static void read_variable(const tide_loader *loader, const char *variable)
{
    const char *value = strchr(variable, '=');
    const char *name =
        value ? tide_store_copy(loader->blueprint, (tide_bytes){variable, (size_t)(value - variable)}) : NULL;
    if (!name)
        return;
    char path[TIDE_PATH_CAPACITY + 1] = "";
    size_t size = 0;
    for (const char *at = name + strlen(VARIABLE_PREFIX); *at && size < TIDE_PATH_CAPACITY; at++) {
        bool is_dot = at[0] == '_' && at[1] == '_';
        path[size++] = (char)(is_dot ? '.' : *at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at);
        at += is_dot;
    }
    tide_entry entry = {.layer = TIDE_LAYER_VARIABLE, .origin = {name, 0}, .is_loose = true};
    if (tide_path_is_valid(tide_text(path)))
        put_text(loader, path, value + 1, entry);
    else
        tide_diagnostics_error(
            loader->diagnostics, entry.origin,
            "this names no key; write a path with __ for each dot, as in TIDEMILL__LOG__LEVEL");
}

static void read_variables(const tide_loader *loader)
{
    const char *const *variables = loader->substitutes.variables;
    const char *broker = tide_variable_find(variables, tide_text("TIDEMILL_BROKER"));
    if (broker)
        put_text(loader, DEFAULT_URL_PATH, broker,
                 (tide_entry){.layer = TIDE_LAYER_VARIABLE, .origin = {"TIDEMILL_BROKER", 0}});
    for (; *variables; variables++)
        if (strncmp(*variables, VARIABLE_PREFIX, strlen(VARIABLE_PREFIX)) == 0)
            read_variable(loader, *variables);
}

static void read_set(const tide_loader *loader, const char *set)
{
    tide_entry entry = {.layer = TIDE_LAYER_FLAG, .origin = {"--set", 0}};
    /* What follows a colon or a space is a value, and perhaps a secret. */
    tide_bytes key = {set, strcspn(set, "=: ")};
    if (set[key.size] != '=' || !tide_path_is_valid(key)) {
        tide_diagnostics_error(loader->diagnostics, entry.origin,
                               "expected path=value, as in log.level=debug, at \"%.*s\"", (int)key.size, set);
        return;
    }
    char path[TIDE_PATH_CAPACITY] = "";
    memcpy(path, set, key.size);
    put_text(loader, path, set + key.size + 1, entry);
}

static void choose_environment(const tide_loader *loader, const char *flag)
{
    static const char variable[] = "TIDEMILL_ENV";
    const char *name = flag ? flag : tide_variable_find(loader->substitutes.variables, tide_text(variable));
    if (name && strpbrk(name, "/ \t\r\n"))
        tide_diagnostics_error(loader->diagnostics, (tide_location){flag ? "--env" : variable, 0},
                               "expected a name such as production, without slashes or white space");
    else if (name && *name)
        loader->blueprint->environment = tide_store_copy(loader->blueprint, tide_text(name));
}

void tide_blueprint_load(tide_blueprint *blueprint, const tide_blueprint_sources *sources,
                         tide_diagnostics *diagnostics)
{
    static const char *const no_variables[] = {NULL};
    const char *const *variables = sources->variables ? sources->variables : (const char *const *)environ;
    tide_loader loader = {
        .blueprint = blueprint,
        .diagnostics = diagnostics,
        .substitutes = {.variables = variables ? variables : no_variables, .read_file = tide_text_file_read},
    };
    blueprint->advise_on_url = sources->advise_on_url;
    choose_environment(&loader, sources->environment);
    if (sources->yaml)
        tide_loader_read_yaml(&loader, tide_text(sources->yaml), "<yaml>", TIDE_LAYER_FILE);
    else
        read_files(&loader, sources->file);
    read_variables(&loader);
    if (sources->broker)
        put_text(&loader, DEFAULT_URL_PATH, sources->broker,
                 (tide_entry){.layer = TIDE_LAYER_FLAG, .origin = {"--broker", 0}});
    for (size_t index = 0; index < sources->set_count; index++)
        read_set(&loader, sources->sets[index]);
    tide_paths_canonicalize(blueprint);
}
