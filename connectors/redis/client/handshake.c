/* Logs in, picks the database and makes sure of the server's role. */
#include "redis/client/handshake.h"

static tide_status deny(tide_error *error, const char *reason)
{
    return tide_error_set(error, TIDE_FAILED, "broker.denied", "%s", reason);
}

static tide_status unavailable(tide_error *error, const char *reason)
{
    return tide_error_set(error, TIDE_FAILED, "broker.unavailable", "%s", reason);
}

static void write_auth(tide_redis_handshake *self, const char *user, const char *password)
{
    self->sends_auth = user || password;
    if (user)
        tide_redis_command(&self->out, 0, "AUTH %s %s", user, password);
    else if (password)
        tide_redis_command(&self->out, 0, "AUTH %s", password);
}

static void log_in_to_sentinel(tide_redis_handshake *self)
{
    char *user = tide_redis_reread(self->settings->options, "sentinel.user");
    char *password = tide_redis_reread(self->settings->options, "sentinel.password");
    write_auth(self, user, password);
    free(user);
    free(password);
}

/* Only the user and the password follow the URL's files; the servers stay those of start-up. */
static tide_status log_in_to_server(tide_redis_handshake *self, tide_error *error)
{
    const tide_connection_options *options = self->settings->options;
    const char *configured = tide_blueprint_text(options->blueprint, "", "connectors.%s.url", options->name);
    char *text = strcmp(configured, options->url) == 0 ? tide_redis_reread(options, "url") : NULL;
    tide_url *fresh = NULL;
    bool invalid = text && tide_url_parse(text, &fresh, error) == TIDE_INVALID;
    if (invalid)
        tide_error_set(error, TIDE_FAILED, "broker.denied",
                       "connectors.%s.url is invalid since its file changed: %s", options->name,
                       error->message);
    const tide_url *url = fresh ? fresh : self->settings->url;
    write_auth(self, url->user, url->password);
    tide_url_destroy(fresh);
    free(text);
    return invalid ? TIDE_FAILED : TIDE_OK;
}

static bool selects(const tide_redis_handshake *self)
{
    return self->purpose != TIDE_REDIS_FOR_SENTINEL && self->settings->database != 0;
}

tide_status tide_redis_handshake_write(tide_redis_handshake *self, tide_error *error)
{
    tide_redis_output *out = &self->out;
    if (self->purpose == TIDE_REDIS_FOR_SENTINEL)
        log_in_to_sentinel(self);
    else if (log_in_to_server(self, error) != TIDE_OK)
        return TIDE_FAILED;
    tide_redis_command(out, 0, "ROLE");
    if (selects(self))
        tide_redis_command(out, 0, "SELECT %" PRIu64, self->settings->database);
    if (self->purpose == TIDE_REDIS_FOR_TRANSACTIONS) {
        tide_redis_command(out, 0, "MULTI");
        tide_redis_command(out, 0, "EXEC");
    }
    self->sends_info =
        self->purpose != TIDE_REDIS_FOR_SENTINEL && !atomic_load(&self->settings->memory_checked);
    if (self->sends_info)
        tide_redis_command(out, 0, "INFO memory");
    return TIDE_OK;
}

static bool is_error(const tide_redis_reply *reply, size_t index, const char *start)
{
    tide_bytes text = tide_redis_text_at(reply, index);
    return tide_redis_value_at(reply, index).type == REDIS_REPLY_ERROR && text.data &&
           tide_redis_starts_with(text, tide_text(start));
}

static tide_status refused(tide_error *error, const char *command, tide_bytes text)
{
    return tide_error_set(error, TIDE_FAILED, "broker.denied", "%s was refused: %.*s", command,
                          (int)text.size, (const char *)text.data);
}

/* The server's text is not passed on, since some of its errors quote the command. */
static tide_status auth_failure(const tide_redis_reply *reply, tide_error *error)
{
    if (is_error(reply, 0, "WRONGPASS") || is_error(reply, 0, "ERR invalid password"))
        return deny(error, "wrong user name or password (WRONGPASS)");
    if (is_error(reply, 0, "ERR AUTH"))
        return deny(error, "a password was given, but the server has none");
    if (is_error(reply, 0, "ERR max number of clients"))
        return unavailable(error, "the server has too many clients");
    return deny(error, "the server refused the login");
}

/* Proxies and narrow ACLs refuse ROLE. That matters only with Sentinel, whose answer may be out of date. */
static tide_status check_role(const tide_redis_handshake *self, const tide_redis_reply *reply, size_t index,
                              tide_error *error)
{
    bool to_sentinel = self->purpose == TIDE_REDIS_FOR_SENTINEL;
    tide_redis_deployment deployment = self->settings->deployment;
    if (is_error(reply, index, "NOAUTH"))
        return tide_error_set(error, TIDE_FAILED, "broker.denied",
                              "the server needs a password (NOAUTH); give it in %s",
                              to_sentinel ? "the connector's sentinel.password" : "the URL");
    if (to_sentinel)
        return TIDE_OK;
    if (is_error(reply, index, ""))
        return deployment == TIDE_REDIS_SENTINEL ? refused(error, "ROLE", tide_redis_text_at(reply, index))
                                                 : TIDE_OK;

    tide_bytes role = tide_redis_text_at(reply, index + 1);
    bool replica_will_do = deployment == TIDE_REDIS_CLUSTER || /* it redirects */
                           (deployment == TIDE_REDIS_SINGLE && self->purpose == TIDE_REDIS_FOR_READS);
    if (tide_bytes_equal(role, TIDE_REDIS_TEXT("sentinel")))
        return unavailable(error, "this is a sentinel; use redis+sentinel://host:port/PRIMARY");
    if (!replica_will_do && !tide_bytes_equal(role, TIDE_REDIS_TEXT("master")))
        return unavailable(error, "this is a read-only replica, not the primary");
    return TIDE_OK;
}

tide_status tide_redis_handshake_check(const tide_redis_handshake *self, const tide_redis_reply *reply,
                                       tide_error *error)
{
    if (self->sends_auth && is_error(reply, 0, ""))
        return auth_failure(reply, error);
    size_t index = self->sends_auth ? 1 : 0;
    if (check_role(self, reply, index, error) != TIDE_OK)
        return TIDE_FAILED;
    index = tide_redis_skip(reply, index);
    if (selects(self) && is_error(reply, index++, ""))
        return refused(error, "SELECT", tide_redis_text_at(reply, index - 1));
    for (; index < reply->count - self->sends_info; index++)
        if (is_error(reply, index, ""))
            return refused(error, "MULTI or EXEC", tide_redis_text_at(reply, index));

    if (self->sends_info && !atomic_exchange((atomic_bool *)&self->settings->memory_checked, true))
        self->settings->check_memory(self->settings, tide_redis_text_at(reply, index));
    return TIDE_OK;
}
