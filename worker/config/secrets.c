/* Decides what counts as a secret, and shows a value without it. */
#include "base/log_secrets.h"
#include "base/text.h"
#include "config/path.h"
#include "config/scalar.h"

#include <stdlib.h>
#include <tidemill/sys/url.h>

static const tide_option *option_of(const tide_blueprint *blueprint, const tide_entry *entry)
{
    const tide_declaration *declaration = tide_store_declaration(blueprint, entry->path, NULL);
    return declaration ? declaration->option : NULL;
}

/* A number or a boolean is a secret only if it is declared as one, whatever its name and origin.
 * Masking "8" or "true" would only garble the log. */
static bool is_plain_scalar(const tide_option *option, const char *text)
{
    tide_scalar scalar;
    return option && !option->secret &&
           (tide_option_choice(option, text) >= 0 ||
            (tide_type_is_scalar(option->type) && !tide_scalar_parse(option->type, text, &scalar)));
}

static bool is_wholly_secret(const tide_option *option, const tide_entry *entry)
{
    const char *dot = strrchr(entry->path, '.');
    bool is_misspelt_password =
        tide_edit_distance(tide_text(dot ? dot + 1 : entry->path), tide_text("password")) <= 2;
    return (option && option->secret) || tide_key_looks_secret(entry->path) || is_misspelt_password;
}

/* Where a URL starts within a text, as in "jdbc:postgresql://...", or NULL. */
static const char *find_url(const char *text)
{
    const char *start = strstr(text, "://");
    while (start && start > text && !strchr(": =,\"'", start[-1]))
        start--;
    return start;
}

static const char *next_secret(tide_bytes secrets, const char *previous)
{
    const char *next = previous ? previous + strlen(previous) + 1 : secrets.data;
    return secrets.size > 0 && next < (const char *)secrets.data + secrets.size ? next : NULL;
}

static void add_masking_parts(tide_bytes secrets, const char *text, tide_buffer *out)
{
    while (*text) {
        size_t masked = 0;
        for (const char *secret = NULL; (secret = next_secret(secrets, secret));)
            if (strlen(secret) > masked && strncmp(text, secret, strlen(secret)) == 0)
                masked = strlen(secret);
        tide_buffer_add(out, masked ? TIDE_MASK : text, masked ? strlen(TIDE_MASK) : 1);
        text += masked ? masked : 1;
    }
}

static bool is_one_of(tide_bytes secrets, const char *text)
{
    for (const char *secret = NULL; (secret = next_secret(secrets, secret));)
        if (strstr(secret, text))
            return true;
    return false;
}

void tide_entry_show(const tide_blueprint *blueprint, const tide_entry *entry, const char *text,
                     tide_buffer *out)
{
    const tide_option *option = option_of(blueprint, entry);
    const char *start = find_url(text);
    bool is_broken_url = option && option->type == TIDE_OPTION_URL && !start;
    if (!*text || is_plain_scalar(option, text)) {
        tide_buffer_add_text(out, text);
    } else if (is_wholly_secret(option, entry) || is_broken_url || is_one_of(entry->secrets, text)) {
        tide_buffer_add_text(out, TIDE_MASK);
    } else if (!start) {
        add_masking_parts(entry->secrets, text, out);
    } else {
        tide_url *url = NULL;
        tide_buffer shown = {0};
        if (tide_url_parse(start, &url, NULL) == TIDE_OK)
            tide_buffer_format(&shown, "%.*s%s", (int)(start - text), text, url->redacted);
        else
            tide_buffer_format(&shown, "%.*s://" TIDE_MASK, (int)(strstr(text, "://") - text), text);
        add_masking_parts(entry->secrets, tide_buffer_text(&shown), out);
        out->failed |= shown.failed;
        tide_buffer_free(&shown);
        tide_url_destroy(url);
    }
}

/* The password as it is written, which needs no well-formed URL, and then as it is decoded. */
static bool hide_in_url(tide_logger *logger, const void *owner, const char *text)
{
    const char *colon = strchr(strstr(text, "://") + 3, ':');
    const char *at = colon ? strrchr(colon, '@') : NULL;
    char *written = at ? strndup(colon + 1, (size_t)(at - colon - 1)) : NULL;
    bool hidden = !at || (written && tide_logger_hide_for(logger, owner, written));
    free(written);

    tide_url *url = NULL;
    tide_status status = tide_url_parse(text, &url, NULL);
    if (status != TIDE_OK)
        return hidden && status != TIDE_NO_MEMORY;
    hidden &= tide_logger_hide_for(logger, owner, url->password);
    for (size_t index = 0; index < url->parameter_count; index++)
        if (tide_key_looks_secret(url->parameters[index].name))
            hidden &= tide_logger_hide_for(logger, owner, url->parameters[index].value);
    tide_url_destroy(url);
    return hidden;
}

static bool hide_in_text(tide_logger *logger, const void *owner, const tide_option *option,
                         const tide_entry *entry, const char *text)
{
    const char *url = find_url(text);
    bool hidden = !url || hide_in_url(logger, owner, url);
    return (!is_wholly_secret(option, entry) || tide_logger_hide_for(logger, owner, text)) && hidden;
}

bool tide_entry_hide_secrets(const tide_blueprint *blueprint, const tide_entry *entry, tide_logger *logger,
                             const void *owner)
{
    const tide_option *option = option_of(blueprint, entry);
    if (entry->text && is_plain_scalar(option, entry->text))
        return true;
    bool hidden = true;
    for (const char *secret = NULL; (secret = next_secret(entry->secrets, secret));)
        hidden &= tide_logger_hide_for(logger, owner, secret);
    if (entry->text)
        hidden &= hide_in_text(logger, owner, option, entry, entry->text);
    bool is_list = !entry->text || (option && option->type == TIDE_OPTION_LIST);
    for (size_t item = 0; is_list && entry->items && item < entry->item_count; item++)
        hidden &= hide_in_text(logger, owner, option, entry, entry->items[item]);
    return hidden;
}

tide_status tide_blueprint_hide_secrets(const tide_blueprint *blueprint, tide_logger *logger)
{
    pthread_mutex_lock(&blueprint->state->lock);
    blueprint->state->logger = logger;
    pthread_mutex_unlock(&blueprint->state->lock);
    bool hidden = true;
    for (size_t index = 0; index < blueprint->entries.count; index++)
        hidden &= tide_entry_hide_secrets(blueprint, &blueprint->entries.items[index], logger, NULL);
    return hidden ? TIDE_OK : TIDE_NO_MEMORY;
}
