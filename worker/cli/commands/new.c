/* The `new` command: writes a worker project from the templates in assets/new. */
#include "base/error.h"
#include "cli/commands.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <sys/stat.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyz"
#define MAX_NAME_LENGTH 53 /* what Helm allows a release */

static const char cmake_lists[] = {
#include "assets/new/CMakeLists.txt.in.inc"
};
static const char readme[] = {
#include "assets/new/README.md.in.inc"
};
static const char ignored[] = {
#include "assets/new/gitignore.in.inc"
};
static const char configuration[] = {
#include "assets/new/tidemill.yaml.in.inc"
};
static const char sample[] = {
#include "assets/new/orders.jsonl.in.inc"
};
static const char main_source[] = {
#include "assets/new/main.c.in.inc"
};
static const char messages_header[] = {
#include "assets/new/messages.h.in.inc"
};
static const char provider_source[] = {
#include "assets/new/orders.c.in.inc"
};
static const char test_source[] = {
#include "assets/new/test_orders.c.in.inc"
};

static const struct {
    const char *path;
    const char *text; /* NULL for a folder */
} templates[] = {
    {"CMakeLists.txt", cmake_lists},
    {"README.md", readme},
    {".gitignore", ignored},
    {".dockerignore", ignored},
    {"tidemill.yaml", configuration},
    {"orders.jsonl", sample},
    {"src", NULL},
    {"src/main.c", main_source},
    {"src/messages.h", messages_header},
    {"src/orders.c", provider_source},
    {"tests", NULL},
    {"tests/test_orders.c", test_source},
};

/* The name must be valid for a program, an app, a consumer group and a build target. */
static tide_status read_name(const char *folder, char name[MAX_NAME_LENGTH + 1], tide_error *error)
{
    size_t end = strlen(folder);
    while (end > 0 && folder[end - 1] == '/')
        end--;
    const char *slash = memrchr(folder, '/', end);
    size_t start = slash ? (size_t)(slash + 1 - folder) : 0;
    snprintf(name, MAX_NAME_LENGTH + 1, "%.*s", (int)(end - start), folder + start);
    if (end - start > MAX_NAME_LENGTH || strspn(name, LETTERS) == 0 ||
        name[strspn(name, LETTERS "0123456789-_")] != '\0')
        return tide_usage_error(error,
                                "\"%s\" cannot name a worker; start with a letter, and use up to %d "
                                "lower-case letters, digits, - and _",
                                name, MAX_NAME_LENGTH);
    for (const char *const *taken = TIDE_NAMES("all", "clean", "depend", "edit_cache", "help", "install",
                                               "preinstall", "rebuild_cache", "test");
         *taken; taken++)
        if (strcmp(name, *taken) == 0)
            return tide_usage_error(error, "\"%s\" means something else to CMake; choose another name", name);
    return TIDE_OK;
}

static tide_status claim_folder(const char *folder, tide_error *error)
{
    if (mkdir(folder, 0777) == 0)
        return TIDE_OK;
    DIR *listing = errno == EEXIST ? opendir(folder) : NULL;
    if (!listing) {
        tide_error_from_errno(error, errno, folder);
        return TIDE_INVALID;
    }
    bool empty = true;
    for (const struct dirent *entry; empty && (entry = readdir(listing));)
        empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
                strcmp(entry->d_name, ".git") == 0;
    closedir(listing);
    return empty ? TIDE_OK : tide_usage_error(error, "%s is not empty; choose another folder", folder);
}

static bool write_file(const char *path, const char *text, const char *name)
{
    static const char placeholder[] = "@NAME@";
    FILE *file = fopen(path, "wxe");
    if (!file)
        return false;
    for (const char *found; (found = strstr(text, placeholder)); text = found + strlen(placeholder))
        fprintf(file, "%.*s%s", (int)(found - text), text, name);
    fputs(text, file);
    bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

static tide_status write_project(const char *folder, const char *name, tide_error *error)
{
    for (size_t i = 0; i < TIDE_COUNT_OF(templates); i++) {
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s", folder, templates[i].path) >= (int)sizeof path)
            return tide_error_from_errno(error, ENAMETOOLONG, folder);
        if (templates[i].text ? !write_file(path, templates[i].text, name) : mkdir(path, 0777) != 0)
            return tide_error_from_errno(error, errno, path);
    }
    return TIDE_OK;
}

static tide_status create(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    (void)app;
    const char *folder = tide_arguments_operand(arguments, 0);
    char name[MAX_NAME_LENGTH + 1];
    tide_status status = read_name(folder, name, error);
    if (status != TIDE_OK || (status = claim_folder(folder, error)) != TIDE_OK ||
        (status = write_project(folder, name, error)) != TIDE_OK)
        return status;
    tide_print_visible(stdout, "Created %s. In that folder, build, test and run it:\n", folder);
    printf("\n"
           "  cmake -S . -B build && cmake --build build\n"
           "  ctest --test-dir build --output-on-failure\n"
           "  build/%s run --feed orders=orders.jsonl --key-field customer --until-idle\n",
           name);
    return TIDE_OK;
}

const tide_builtin_command tide_new_command = {
    .command.name = "new",
    .command.summary = "write a new worker project, named after its folder",
    .command.operands = "FOLDER",
    .run = create,
    .boot = TIDE_BOOT_NONE,
};
