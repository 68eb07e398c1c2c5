/* Parses broker URLs. No message quotes the text: in a malformed URL, any part may be the password. */
#include "base/text.h"
#include "config/path.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <tidemill/sys/url.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"

typedef struct owned_url {
    tide_url url;
    tide_arena arena;
} owned_url;

static tide_status refuse(tide_error *error, const char *reason)
{
    tide_error_set(error, TIDE_INVALID, "url.invalid", "%s", reason);
    return TIDE_INVALID;
}

/* Ends `text` at the first `separator`, and returns what follows it, or NULL. */
static char *cut(char *text, char separator)
{
    strsep(&text, (char[]){separator, '\0'});
    return text;
}

/* In place. Accepts NULL. */
static tide_status decode(char *text, tide_error *error)
{
    const char *problem = text ? tide_percent_decode(text) : NULL;
    return problem ? refuse(error, problem) : TIDE_OK;
}

static bool is_ipv6(const char *name)
{
    char address[INET6_ADDRSTRLEN] = "";
    struct in6_addr parsed;
    size_t size = strcspn(name, "%"); /* a zone may follow */
    if (size >= sizeof address)
        return false;
    memcpy(address, name, size);
    return inet_pton(AF_INET6, address, &parsed) == 1;
}

static tide_status parse_host(char *text, tide_url_host *host, tide_error *error)
{
    char *port = NULL;
    if (*text == '[') {
        char *after = cut(++text, ']');
        if (!after || (*after && *after != ':') || decode(text, NULL) != TIDE_OK || !is_ipv6(text))
            return refuse(error, "the URL has no IPv6 address in its brackets; write one as [::1]:6379");
        port = cut(after, ':');
    } else {
        port = cut(text, ':');
        if (port && strchr(port, ':'))
            return refuse(error, "the URL has a host with several colons; put an IPv6 address in brackets, "
                                 "and commas between hosts");
        if (!*text)
            return refuse(error,
                          "the URL has an empty host name; write host:port, with commas between hosts");
        if (text[strspn(text, LETTERS DIGITS "-._")])
            return refuse(error, "the URL has a host name with more than letters, digits, dots, - and _");
    }
    host->name = text;
    if (!port)
        return TIDE_OK;
    long number = port[strspn(port, DIGITS)] ? 0 : strtol(port, NULL, 10);
    if (number < 1 || number > UINT16_MAX)
        return refuse(error, "the URL has a port that is not a number from 1 to 65535");
    host->port = (uint16_t)number;
    return TIDE_OK;
}

static tide_status parse_authority(owned_url *owned, char *text, tide_error *error)
{
    tide_url *url = &owned->url;
    char *at = strrchr(text, '@');
    if (at) {
        *at = '\0';
        char *password = cut(text, ':');
        if (decode(text, error) != TIDE_OK || decode(password, error) != TIDE_OK)
            return TIDE_INVALID;
        url->user = *text ? text : NULL;
        url->password = password && *password ? password : NULL;
        text = at + 1;
    }
    if (!*text)
        return TIDE_OK;

    tide_url_host *hosts = tide_arena_alloc(&owned->arena, tide_text_count_parts(text, ',') * sizeof *hosts);
    if (!hosts)
        return tide_error_no_memory(error);
    url->hosts = hosts;
    for (char *next; text; text = next) {
        next = cut(text, ',');
        if (parse_host(text, &hosts[url->host_count++], error) != TIDE_OK)
            return TIDE_INVALID;
    }
    return TIDE_OK;
}

static tide_status parse_query(owned_url *owned, char *text, tide_error *error)
{
    tide_url_parameter *parameters =
        tide_arena_alloc(&owned->arena, tide_text_count_parts(text, '&') * sizeof *parameters);
    if (!parameters)
        return tide_error_no_memory(error);
    owned->url.parameters = parameters;
    for (char *next; text; text = next) {
        next = cut(text, '&');
        char *value = cut(text, '=');
        if (decode(text, error) != TIDE_OK || decode(value, error) != TIDE_OK)
            return TIDE_INVALID;
        if (*text || value)
            parameters[owned->url.parameter_count++] = (tide_url_parameter){text, value ? value : ""};
    }
    return TIDE_OK;
}

/* `text` is a copy, which the parts come to point into. */
static tide_status parse(owned_url *owned, char *text, tide_error *error)
{
    size_t scheme_size = strspn(text, LETTERS DIGITS "+-.");
    if (strspn(text, LETTERS) == 0 || strncmp(text + scheme_size, "://", 3) != 0)
        return refuse(error, "the URL does not start with a scheme; write it as scheme://host:port");
    for (const char *at = text; *at; at++)
        if ((unsigned char)*at <= ' ' || *at == 0x7F)
            return refuse(error,
                          "the URL has a space or a control character; remove it, or write a space as %20");
    char *authority = text + scheme_size + 3;
    size_t authority_size = strcspn(authority, "/?");
    if (strchr(authority, '#') || (authority_size > 0 && strchr(authority + authority_size, '@')))
        return refuse(error, "the URL has a character that must be escaped; in a password write / as %2F, "
                             "? as %3F and # as %23, and after the host write @ as %40");

    text[scheme_size] = '\0';
    for (char *at = text; *at; at++)
        *at = (char)(*at | 0x20); /* lower case; the digits and + - . have that bit already */
    owned->url.scheme = text;

    char *query = cut(authority, '?');
    char *path = tide_arena_copy(&owned->arena, tide_text(authority + authority_size));
    if (!path)
        return tide_error_no_memory(error);
    owned->url.path = path;
    authority[authority_size] = '\0';

    tide_status status = parse_authority(owned, authority, error);
    if (status == TIDE_OK)
        status = decode(path, error);
    return status == TIDE_OK && query ? parse_query(owned, query, error) : status;
}

/* For a text that has been parsed. A lone user name is masked too, since some clients read it as the
 * password. */
static const char *redact(owned_url *owned, const char *text)
{
    tide_buffer shown = {0};
    const char *rest = strstr(text, "://") + 3;
    const char *at = memrchr(rest, '@', strcspn(rest, "/?"));
    if (at) {
        const char *colon = memchr(rest, ':', (size_t)(at - rest));
        tide_buffer_format(&shown, "%.*s" TIDE_MASK, (int)((colon ? colon + 1 : rest) - text), text);
        text = at;
    }
    size_t size = strcspn(text, "?");
    tide_buffer_add(&shown, text, size);
    const tide_url_parameter *parameter = owned->url.parameters;
    for (text += size; *text; text += size) {
        size = 1 + strcspn(text + 1, "&");
        size_t name_size = 1 + strcspn(text + 1, "=&");
        bool is_secret = size > 1 && tide_key_looks_secret(parameter++->name) && name_size < size;
        tide_buffer_format(&shown, "%.*s%s", (int)(is_secret ? name_size : size), text,
                           is_secret ? "=" TIDE_MASK : "");
    }
    const char *copy = shown.failed ? NULL : tide_arena_copy(&owned->arena, tide_text(shown.data));
    tide_buffer_free(&shown);
    return copy;
}

tide_status tide_url_parse(const char *text, tide_url **url, tide_error *error)
{
    *url = NULL;
    owned_url *owned = calloc(1, sizeof *owned);
    if (!owned)
        return tide_error_no_memory(error);
    text = text ? text : "";
    char *copy = tide_arena_copy(&owned->arena, tide_text(text));
    tide_status status = copy ? parse(owned, copy, error) : tide_error_no_memory(error);
    if (status == TIDE_OK && !(owned->url.redacted = redact(owned, text)))
        status = tide_error_no_memory(error);
    if (status == TIDE_OK)
        *url = &owned->url;
    else
        tide_url_destroy(&owned->url);
    return status;
}

void tide_url_destroy(tide_url *url)
{
    if (!url)
        return;
    owned_url *owned = (owned_url *)url;
    tide_arena_free(&owned->arena);
    free(owned);
}

const char *tide_url_find(const tide_url *url, const char *name)
{
    for (size_t index = url->parameter_count; index-- > 0;)
        if (strcmp(url->parameters[index].name, name) == 0)
            return url->parameters[index].value;
    return NULL;
}
