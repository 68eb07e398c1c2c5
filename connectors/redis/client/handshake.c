/* Logs in, picks the database and makes sure of the server's role. */
#include "redis/client/handshake.h"

#include "redis/eviction.h"

#include <stdlib.h>
#include <tidemill/blueprint.h>

static void write_auth(tide_redis_connection *self, const char *user, const char *password)
{
    self->sends_auth = user || password;
    if (!self->sends_auth)
        return;
    tide_redis_command(&self->handshake, "AUTH", user ? 2 : 1);
    if (user)
        tide_redis_put_text(&self->handshake, user);
    tide_redis_put_text(&self->handshake, password);
}

static void log_in_to_sentinel(tide_redis_connection *self)
{
    char *user = tide_redis_reread(self->settings->options, "sentinel.user");
    char *password = tide_redis_reread(self->settings->options, "sentinel.password");
    write_auth(self, user, password);
    free(user);
    free(password);
}

/* Only the user and the password follow the URL's files; the servers stay those of start-up. */
static void log_in_to_server(tide_redis_connection *self)
{
    const tide_connection_options *options = self->settings->options;
    const char *configured = tide_blueprint_text(options->blueprint, "", "connectors.%s.url", options->name);
    char *text = strcmp(configured, options->url) == 0 ? tide_redis_reread(options, "url") : NULL;
    tide_url *fresh = NULL;
    tide_error error;
    if (text && tide_url_parse(text, &fresh, &error) == TIDE_INVALID)
        tide_redis_connection_fail(self, "broker.denied",
                                   "connectors.%s.url is invalid since its file changed: %s", options->name,
                                   error.message);
    const tide_url *url = fresh ? fresh : self->settings->url;
    write_auth(self, url->user, url->password);
    tide_url_destroy(fresh);
    free(text);
}

static bool selects(const tide_redis_connection *self)
{
    return self->purpose != TIDE_REDIS_FOR_SENTINEL && self->settings->database != 0;
}

void tide_redis_handshake_write(tide_redis_connection *self)
{
    tide_redis_output *out = &self->handshake;
    if (self->purpose == TIDE_REDIS_FOR_SENTINEL)
        log_in_to_sentinel(self);
    else
        log_in_to_server(self);
    tide_redis_command(out, "ROLE", 0);
    if (selects(self)) {
        tide_redis_command(out, "SELECT", 1);
        tide_redis_put_number(out, self->settings->database);
    }
    if (self->purpose == TIDE_REDIS_FOR_TRANSACTIONS) {
        tide_redis_command(out, "MULTI", 0);
        tide_redis_command(out, "EXEC", 0);
    }
    self->sends_info =
        self->purpose != TIDE_REDIS_FOR_SENTINEL && !atomic_load(&self->settings->policy_checked);
    if (self->sends_info)
        tide_redis_command(out, "INFO memory", 0);
}

static bool is_error(const tide_redis_reply *reply, size_t index, const char *start)
{
    tide_bytes text = tide_redis_text_at(reply, index);
    return tide_redis_value_at(reply, index).type == REDIS_REPLY_ERROR && text.data &&
           tide_redis_starts_with(text, tide_text(start));
}

static void fail_with_reply(tide_redis_connection *self, const char *command, tide_bytes text)
{
    tide_redis_connection_fail(self, "broker.denied", "%s was refused: %.*s", command, (int)text.size,
                               (const char *)text.data);
}

/* The server's words are not passed on, since some of its errors quote the command. */
static void check_login(tide_redis_connection *self, const tide_redis_reply *reply)
{
    if (is_error(reply, 0, "WRONGPASS") || is_error(reply, 0, "ERR invalid password"))
        tide_redis_connection_fail(self, "broker.denied", "wrong user name or password (WRONGPASS)");
    else if (is_error(reply, 0, "ERR AUTH"))
        tide_redis_connection_fail(self, "broker.denied", "a password was given, but the server has none");
    else if (is_error(reply, 0, "ERR max number of clients"))
        tide_redis_connection_fail(self, "broker.unavailable", "the server has too many clients");
    else if (is_error(reply, 0, ""))
        tide_redis_connection_fail(self, "broker.denied", "the server refused the login");
}

/* Proxies and narrow ACLs refuse ROLE. Only the sentinels' word is too stale to go by without it. */
static void check_role(tide_redis_connection *self, const tide_redis_reply *reply, size_t index)
{
    bool to_sentinel = self->purpose == TIDE_REDIS_FOR_SENTINEL;
    tide_redis_deployment deployment = self->settings->deployment;
    if (is_error(reply, index, "NOAUTH"))
        tide_redis_connection_fail(self, "broker.denied",
                                   "the server needs a password (NOAUTH); give it in %s",
                                   to_sentinel ? "the connector's sentinel.password" : "the URL");
    if (to_sentinel)
        return;
    if (is_error(reply, index, "")) {
        if (deployment == TIDE_REDIS_SENTINEL)
            fail_with_reply(self, "ROLE", tide_redis_text_at(reply, index));
        return;
    }

    tide_bytes role = tide_redis_text_at(reply, index + 1);
    bool replica_will_do = deployment == TIDE_REDIS_CLUSTER || /* it redirects */
                           (deployment == TIDE_REDIS_SINGLE && self->purpose == TIDE_REDIS_FOR_READS);
    if (tide_bytes_equal(role, TIDE_REDIS_TEXT("sentinel")))
        tide_redis_connection_fail(self, "broker.unavailable",
                                   "this is a sentinel; use redis+sentinel://host:port/PRIMARY");
    else if (!replica_will_do && !tide_bytes_equal(role, TIDE_REDIS_TEXT("master")))
        tide_redis_connection_fail(self, "broker.unavailable",
                                   "this is a read-only replica, not the primary");
}

void tide_redis_handshake_check(tide_redis_connection *self, const tide_redis_reply *reply)
{
    size_t index = 0;
    if (self->sends_auth) {
        check_login(self, reply);
        index++;
    }
    check_role(self, reply, index);
    index = tide_redis_skip(reply, index);
    if (selects(self) && is_error(reply, index++, ""))
        fail_with_reply(self, "SELECT", tide_redis_text_at(reply, index - 1));
    for (; index < reply->count - self->sends_info; index++)
        if (is_error(reply, index, ""))
            fail_with_reply(self, "MULTI or EXEC", tide_redis_text_at(reply, index));

    atomic_bool *checked = (atomic_bool *)&self->settings->policy_checked;
    if (self->sends_info && !self->failed && !atomic_exchange(checked, true))
        tide_redis_warn_of_eviction(self->settings, tide_redis_text_at(reply, index));
}
