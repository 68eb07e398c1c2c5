/* The flag parser. It works in passes, since a provider's command is known only once the flags that every
 * command shares have been used to boot the app. */
#include "cli/arguments.h"

#include "base/text.h"

#include <assert.h>
#include <stdlib.h>
#include <tidemill/sys/support.h>

const tide_flag tide_common_flags[] = {
    {"config", "FILE", "read this file (default: ./tidemill.yaml, if it exists)"},
    {"env", "NAME", "the environment, whose overlay is read too (default: $TIDEMILL_ENV)"},
    {"broker", "URL", "the default connector's URL (default: $TIDEMILL_BROKER)"},
    {"set", "KEY=VALUE", "override one configuration key; may repeat"},
    {"help", NULL, "describe the program, or a command"},
    {"version", NULL, "print the version of Tidemill"},
    {NULL, NULL, NULL},
};

tide_status tide_arguments_init(tide_arguments *arguments, int argc, char **argv, tide_error *error)
{
    for (int i = 1; i < argc; i++)
        if (!tide_array_push(&arguments->words, strcmp(argv[i], "-h") == 0 ? "--help" : argv[i]))
            return tide_error_no_memory(error);
    return TIDE_OK;
}

void tide_arguments_free(tide_arguments *arguments)
{
    free(arguments->flags.items);
    free(arguments->words.items);
}

const char *tide_arguments_operand(const tide_arguments *arguments, size_t index)
{
    return index < arguments->words.count ? arguments->words.items[index] : NULL;
}

const char *tide_arguments_flag_at(const tide_arguments *arguments, const char *name, size_t index)
{
    for (size_t i = 0; i < arguments->flags.count; i++)
        if (strcmp(arguments->flags.items[i].name, name) == 0 && index-- == 0)
            return arguments->flags.items[i].value;
    return NULL;
}

const char *tide_arguments_flag(const tide_arguments *arguments, const char *name)
{
    for (size_t i = arguments->flags.count; i-- > 0;)
        if (strcmp(arguments->flags.items[i].name, name) == 0)
            return arguments->flags.items[i].value;
    return NULL;
}

static void drop_words(tide_arguments *arguments, size_t index, size_t count)
{
    assert(index + count <= arguments->words.count);
    const char **first = &arguments->words.items[index];
    arguments->words.count -= count;
    memmove(first, first + count, (arguments->words.count - index) * sizeof *first);
}

static const tide_flag *find_flag(const tide_flag *flags, const char *word)
{
    for (; strncmp(word, "--", 2) == 0 && flags && flags->name; flags++)
        if (tide_bytes_equal((tide_bytes){word + 2, strcspn(word + 2, "=")}, tide_text(flags->name)))
            return flags;
    return NULL;
}

static tide_status take_flag(tide_arguments *arguments, size_t index, const tide_flag *flag,
                             tide_error *error)
{
    const char *equals = strchr(arguments->words.items[index], '=');
    const char *next = tide_arguments_operand(arguments, index + 1);
    bool takes_next = flag->value && !equals;
    if (equals && !flag->value)
        return tide_usage_error(error, "--%s takes no value", flag->name);
    if (takes_next && (!next || strncmp(next, "--", 2) == 0))
        return tide_usage_error(error, "--%s needs a value: --%s %s", flag->name, flag->name, flag->value);

    tide_flag given = {.name = flag->name, .value = takes_next ? next : equals ? equals + 1 : ""};
    if (!tide_array_push(&arguments->flags, given))
        return tide_error_no_memory(error);
    drop_words(arguments, index, takes_next ? 2 : 1);
    return TIDE_OK;
}

tide_status tide_arguments_take_flags(tide_arguments *arguments, const tide_flag *flags, tide_error *error)
{
    for (size_t i = 0; i < arguments->words.count && strcmp(arguments->words.items[i], "--") != 0;) {
        const tide_flag *flag = find_flag(flags, arguments->words.items[i]);
        tide_status status = flag ? take_flag(arguments, i, flag, error) : TIDE_OK;
        if (status != TIDE_OK)
            return status;
        i += !flag;
    }
    return TIDE_OK;
}

bool tide_arguments_take_name(tide_arguments *arguments, const char *name)
{
    size_t count = 0;
    for (; *name; count++) {
        tide_bytes word = {name, strcspn(name, " ")};
        if (!tide_bytes_equal(word, tide_text(tide_arguments_operand(arguments, count))))
            return false;
        name += word.size + (name[word.size] == ' ');
    }
    drop_words(arguments, 0, count);
    return true;
}

static tide_status check_operands(const tide_arguments *arguments, const tide_command *command,
                                  tide_error *error)
{
    const char *wanted = command->operands ? command->operands : "";
    bool repeats = strstr(wanted, "...") != NULL;
    size_t count = 0;
    for (; *wanted; count++) {
        size_t length = strcspn(wanted, " ");
        if (wanted[0] != '[' && count >= arguments->words.count)
            return tide_usage_error(error, "`%s` needs %.*s", command->name, (int)length, wanted);
        wanted += length + strspn(wanted + length, " ");
    }
    if (!repeats && arguments->words.count > count)
        return tide_usage_error(error, "`%s` has %zu argument%s too many", command->name,
                                arguments->words.count - count,
                                arguments->words.count - count == 1 ? "" : "s");
    return TIDE_OK;
}

static const char *find_similar(const tide_flag *flags, tide_bytes written)
{
    for (; flags && flags->name; flags++)
        if (tide_edit_distance(written, tide_text(flags->name)) != TIDE_NOT_SIMILAR)
            return flags->name;
    return NULL;
}

/* The value is left out: it may be a secret. */
static tide_status refuse_flag(const tide_command *command, const char *word, tide_error *error)
{
    const char *name = word + strspn(word, "-");
    tide_bytes written = {name, strcspn(name, "=")};
    const char *meant = find_similar(command->flags, written);
    meant = meant ? meant : find_similar(tide_common_flags, written);
    return tide_usage_error(error, "`%s` has no flag %.*s%s%s%s", command->name, (int)strcspn(word, "="),
                            word, meant ? "; did you mean --" : "", meant ? meant : "", meant ? "?" : "");
}

tide_status tide_arguments_finish(tide_arguments *arguments, const tide_command *command, tide_error *error)
{
    tide_status status = tide_arguments_take_flags(arguments, command->flags, error);
    if (status != TIDE_OK)
        return status;
    for (size_t i = 0; i < arguments->words.count; i++) {
        const char *word = arguments->words.items[i];
        if (strcmp(word, "--") == 0) {
            drop_words(arguments, i, 1);
            break;
        }
        if (word[0] == '-' && word[1] != '\0')
            return refuse_flag(command, word, error);
    }
    return check_operands(arguments, command, error);
}
