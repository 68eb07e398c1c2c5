/* Parses an address leniently, and rewrites it as one of the built-in URLs. */
#include "app/schemes.h"
#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/sys/url.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define WORD LETTERS DIGITS "+-._"
#define NOISE "; \t\r\n\"'"
#define PADDING "," NOISE

typedef struct address {
    char scheme[32];   /* in lower case; "" if there is none */
    tide_buffer hosts; /* with commas between them */
    size_t host_count;
    char port[8];      /* of the first host; "" if it has none */
    const char *path;  /* without its slash */
    const char *login; /* a placeholder, or "" */
    long database;     /* from a parameter; else 0 */
    bool tls;
    bool has_parameters;
    bool may_be_secret; /* what stands for a host may be part of a secret */
    bool rewritten;     /* something is written differently, whichever the scheme */
} address;

static void parse_host(address *self, const char *host)
{
    char text[300];
    tide_url *url = NULL;
    self->may_be_secret |= snprintf(text, sizeof text, "any://%s", host) >= (int)sizeof text ||
                           tide_url_parse(text, &url, NULL) != TIDE_OK;
    if (url && self->host_count++ == 0 && url->hosts->port)
        (void)snprintf(self->port, sizeof self->port, "%d", url->hosts->port);
    tide_buffer_format(&self->hosts, "%s%s", self->hosts.size ? "," : "", host);
    tide_url_destroy(url);
}

/* A URL's query, or the options of a connection string: "host:6380,password=...,ssl=True". */
static void parse_parameters(address *self, char *text)
{
    for (char *each; (each = strsep(&text, "&,;"));) {
        self->has_parameters |= *each && strncmp(each, "db=", 3) != 0;
        self->tls |= strcasecmp(each, "ssl=true") == 0 || strcasecmp(each, "tls=true") == 0;
        if (strncasecmp(each, "password=", 9) == 0 && !*self->login)
            self->login = ":PASSWORD@";
        else if (strncasecmp(each, "user=", 5) == 0 || strncasecmp(each, "username=", 9) == 0)
            self->login = "USER:PASSWORD@";
        else if (strncmp(each, "db=", 3) == 0 || strncasecmp(each, "defaultDatabase=", 16) == 0)
            self->database = strtol(strchr(each, '=') + 1, NULL, 10);
    }
}

/* What follows one scheme: a login, hosts, a path and a query. */
static void parse_part(address *self, char *text)
{
    char *at = strrchr(text, '@');
    if (at) {
        self->may_be_secret |= strcspn(text, "/?#") < (size_t)(at - text);
        self->login = *text == ':' ? ":PASSWORD@" : "USER:PASSWORD@";
        text = at + 1;
    }
    char *query = text;
    char *path = strsep(&query, "?");
    char *hosts = strsep(&path, "/");
    if (path && *path) {
        path[strcspn(path, PADDING)] = '\0';
        self->path = path;
    }
    if (query)
        parse_parameters(self, query);
    self->rewritten |= *hosts && (hosts[strcspn(hosts, NOISE)] || hosts[strlen(hosts) - 1] == ',');
    for (char *host; (host = strsep(&hosts, PADDING));)
        if (*host)
            parse_host(self, host);
}

static char *trim(address *self, char *text)
{
    size_t size = strlen(text);
    bool is_list = size > 2 && text[0] == '[' && text[size - 1] == ']';
    text[size - is_list] = '\0';
    char *start = tide_text_trim_in_place(text + is_list, PADDING);
    size_t word = strspn(start, WORD);
    if (start[word] == '=' && start[word + 1 + strspn(start + word + 1, WORD)] == ':')
        start += word + 1; /* as in "bootstrap.servers=host:9092" */
    self->rewritten |= strlen(start) != size;
    return start;
}

static bool is_builtin(const char *scheme)
{
    char url[40];
    (void)snprintf(url, sizeof url, "%s:", scheme);
    return tide_connector_builtin(url) != NULL;
}

/* Also takes one that lacks its colon or a slash, as long as a built-in connector has it. */
static char *parse_scheme(address *self, char *text)
{
    size_t size = strspn(text, WORD);
    char *rest = text + size;
    if (size >= sizeof self->scheme)
        return text;
    for (size_t i = 0; i < size; i++)
        self->scheme[i] = (char)(strchr(LETTERS, text[i]) ? text[i] | 0x20 : text[i]);
    if (strncmp(rest, "://", 3) == 0)
        return rest + 3;

    size_t marks = strspn(rest, ":/");
    bool is_host = marks == 1 && rest[0] == ':' && tide_is_digit(rest[1]) &&
                   strchr(PADDING "/", rest[1 + strspn(rest + 1, DIGITS)]);
    bool is_scheme = is_builtin(self->scheme) && !is_host && (marks > 0 || !*rest);
    if (!is_scheme)
        self->scheme[0] = '\0';
    self->rewritten = true;
    return is_scheme ? rest + marks : text;
}

/* In place. */
static void parse_address(address *self, char *text)
{
    text = parse_scheme(self, trim(self, text));
    if (!*self->scheme && (strcasestr(text, ",password=") || strcasestr(text, ",ssl="))) {
        char *options = memrchr(text, ',', strcspn(text, "="));
        self->may_be_secret |= !options;
        if (options) {
            *options = '\0';
            parse_parameters(self, options + 1);
        }
    }
    for (char *next; text; text = next) { /* each host may have a scheme of its own */
        next = strstr(text, "://");
        if (next) {
            char *end = next;
            while (end > text && strchr(WORD, end[-1]))
                end--;
            self->may_be_secret |= end == text || !strchr(PADDING, end[-1]);
            self->rewritten = true;
            *end = '\0';
            next += 3;
        }
        parse_part(self, text);
    }
    /* A bare word may be a secret that was put in the wrong place. */
    self->may_be_secret |= !*self->scheme && !*self->port && self->host_count > 0 &&
                           strcmp(tide_buffer_text(&self->hosts), "localhost") != 0;
    if (strstr(self->scheme, "sasl") && !*self->login)
        self->login = "USER:PASSWORD@";
}

static bool contains_any(const char *text, const char *words)
{
    for (size_t size; (size = strcspn(words, " ")) > 0; words += size + (words[size] == ' '))
        if (memmem(text, strlen(text), words, size))
            return true;
    return false;
}

static const tide_url_form *form_named_in(const char *text)
{
    for (const tide_url_form *form = tide_url_forms; form->scheme; form++)
        if (contains_any(text, form->words))
            return form;
    return NULL;
}

static const tide_url_form *form_of(const address *self)
{
    const tide_url_form *by_port = tide_url_forms;
    while (by_port->scheme && !tide_text_lists(by_port->ports, self->port))
        by_port++;
    const tide_url_form *form = form_named_in(self->scheme);
    if (!form && by_port->scheme)
        form = by_port;
    if (!self->host_count && *self->path && (!form || form->path == TIDE_PATH_DATABASE))
        return form_named_in("sock");
    if (form && form->for_several_hosts && self->host_count > 1)
        return by_port->path == TIDE_PATH_PRIMARY ? by_port : form->for_several_hosts;
    return form;
}

/* Returns whether it is the path that was given. */
static bool add_path(const address *self, tide_url_path kind, tide_buffer *out)
{
    const char *path = self->may_be_secret ? "" : self->path;
    size_t digits = strspn(path, DIGITS);
    bool is_plain = *path && !path[strspn(path, WORD "/")];
    if (kind == TIDE_PATH_PRIMARY && path[digits] == '#' &&
        !path[digits + 1 + strspn(path + digits + 1, WORD)])
        tide_buffer_format(out, "/%s%s%.*s", path + digits + 1, digits ? "/" : "", (int)digits, path);
    else if (kind == TIDE_PATH_PRIMARY && (!is_plain || !path[digits]))
        tide_buffer_format(out, "/PRIMARY_NAME%s%s", is_plain ? "/" : "", is_plain ? path : "");
    else if (kind == TIDE_PATH_SOCKET && !is_plain)
        tide_buffer_add_text(out, "/PATH");
    else if (kind == TIDE_PATH_NONE || !is_plain || (kind == TIDE_PATH_DATABASE && path[digits]))
        return !*path;
    else {
        tide_buffer_format(out, "/%s", path);
        return true;
    }
    return false;
}

/* Returns whether it differs from what was given. */
static bool add_url(const address *self, const tide_url_form *form, const char *scheme, tide_buffer *out)
{
    tide_buffer_format(out, "%s://", scheme);
    if (form->tls_scheme)
        tide_buffer_format(out, "%s%s", self->login,
                           self->may_be_secret || !self->host_count ? "HOST:PORT"
                                                                    : tide_buffer_text(&self->hosts));
    bool same_path = add_path(self, form->path, out);
    if (self->database > 0 && form->path != TIDE_PATH_NONE)
        tide_buffer_format(out, "?db=%ld", self->database);
    bool same_scheme = strcmp(scheme, self->scheme) == 0;
    return !same_scheme || (!self->may_be_secret && (self->rewritten || self->has_parameters || !same_path));
}

static bool add_advice(const address *self, tide_buffer *out)
{
    const tide_url_form *form = form_of(self);
    bool named_tls = contains_any(self->scheme, tide_tls_scheme_words);
    bool tls = named_tls || self->tls;
    bool is_bare = !*self->scheme || (!form && strcmp(self->scheme, "ssl") == 0);
    if (!form && !is_bare) /* a third party's scheme: only stray punctuation can be corrected */
        return self->rewritten && !self->has_parameters && !self->may_be_secret &&
               add_url(self, &(tide_url_form){.tls_scheme = ""}, self->scheme, out);
    if (!form) {
        for (form = tide_url_forms; form->scheme; form++) {
            if (!form->is_usual)
                continue;
            tide_buffer_add_text(out, out->size ? " or " : "");
            add_url(self, form, tls && form->tls_scheme ? form->tls_scheme : form->scheme, out);
        }
        return true;
    }

    const char *scheme = tls && form->tls_scheme ? form->tls_scheme : form->scheme;
    /* An alias of the right scheme is kept. */
    bool is_right = is_builtin(self->scheme) && form == form_named_in(self->scheme) && tls == named_tls;
    bool differs = add_url(self, form, is_right ? self->scheme : scheme, out);
    if (is_bare && !tls && form->tls_scheme)
        tide_buffer_format(out, " (%s:// for TLS)", form->tls_scheme);
    return differs;
}

bool tide_url_advise(const char *text, tide_buffer *advice)
{
    address parts = {.path = "", .login = ""};
    tide_buffer url = {0};
    char *copy = strdup(text);
    if (copy)
        parse_address(&parts, copy);
    bool found = copy && add_advice(&parts, &url) && !url.failed && !parts.hosts.failed;
    if (found)
        tide_buffer_format(advice, "write %s", url.data);
    tide_buffer_free(&url);
    tide_buffer_free(&parts.hosts);
    free(copy);
    return found;
}
