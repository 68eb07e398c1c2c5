/* The `config` command: shows the values in force, or describes the keys that this program knows. */
#include "cli/commands.h"
#include "config/describe.h"

static tide_status config(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    const char *format = tide_arguments_flag(arguments, "format");
    if (format && strcmp(format, "text") != 0 && strcmp(format, "json") != 0)
        return tide_usage_error(error, "--format is \"%s\"; use text or json", format);
    bool reference = tide_arguments_flag(arguments, "reference") != NULL;
    bool schema = tide_arguments_flag(arguments, "schema") != NULL;
    bool commented = tide_arguments_flag(arguments, "template") != NULL;
    if ((format != NULL) + reference + schema + commented > 1)
        return tide_usage_error(error, "give only one of --format, --reference, --schema and --template");

    tide_buffer text = {0};
    if (reference)
        tide_blueprint_write_reference(tide_app_blueprint(app), &text);
    else if (schema)
        tide_blueprint_write_schema(tide_app_blueprint(app), &text);
    else if (commented)
        tide_blueprint_write_template(tide_app_blueprint(app), &text);
    else
        tide_blueprint_write_values(tide_app_blueprint(app), tide_app_logger(app),
                                    format && strcmp(format, "json") == 0, &text);
    if (tide_app_boot_info(app)->status == TIDE_OK)
        fputs(tide_app_problems(app), stderr);
    tide_status status = text.failed ? tide_error_no_memory(error) : TIDE_OK;
    if (!text.failed)
        fputs(tide_buffer_text(&text), stdout);
    tide_buffer_free(&text);
    return status;
}

const tide_builtin_command tide_config_command = {
    .command.name = "config",
    .command.summary = "show the merged configuration and where each value came from",
    .command.flags = TIDE_FLAGS({"format", "FORMAT", "text (the default) or json"},
                                {"reference", NULL, "describe every key instead, in Markdown"},
                                {"schema", NULL, "write a JSON Schema for editors instead"},
                                {"template", NULL, "write a commented file with every key instead"}),
    .run = config,
    .boot = TIDE_BOOT_LENIENT,
};
