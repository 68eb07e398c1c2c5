/* Logs in, picks the database and makes sure of the server's role. */
#include "redis/client/handshake.h"

#include "redis/eviction.h"

#include <stdlib.h>
#include <tidemill/blueprint.h>

static void write_auth(tide_redis_link *link, const char *user, const char *password)
{
    link->logs_in = user || password;
    if (!link->logs_in)
        return;
    tide_redis_command(&link->greeting, "AUTH", user ? 2 : 1);
    if (user)
        tide_redis_put_text(&link->greeting, user);
    tide_redis_put_text(&link->greeting, password);
}

static void log_in_to_sentinel(tide_redis_link *link)
{
    char *user = tide_redis_reread(link->settings->options, "sentinel.user");
    char *password = tide_redis_reread(link->settings->options, "sentinel.password");
    write_auth(link, user, password);
    free(user);
    free(password);
}

/* Only the user and the password follow the URL's files; the servers stay those of start-up. */
static void log_in_to_server(tide_redis_link *link)
{
    const tide_connection_options *options = link->settings->options;
    const char *configured = tide_blueprint_text(options->blueprint, "", "connectors.%s.url", options->name);
    char *text = strcmp(configured, options->url) == 0 ? tide_redis_reread(options, "url") : NULL;
    tide_url *fresh = NULL;
    tide_error error;
    if (text && tide_url_parse(text, &fresh, &error) == TIDE_INVALID)
        tide_redis_link_fail(link, "broker.denied", "connectors.%s.url is invalid since its file changed: %s",
                             options->name, error.message);
    const tide_url *url = fresh ? fresh : link->settings->url;
    write_auth(link, url->user, url->password);
    tide_url_destroy(fresh);
    free(text);
}

static bool selects(const tide_redis_link *link)
{
    return link->purpose != TIDE_REDIS_FOR_SENTINEL && link->settings->database != 0;
}

void tide_redis_greeting_write(tide_redis_link *link)
{
    tide_redis_output *out = &link->greeting;
    if (link->purpose == TIDE_REDIS_FOR_SENTINEL)
        log_in_to_sentinel(link);
    else
        log_in_to_server(link);
    tide_redis_command(out, "ROLE", 0);
    if (selects(link)) {
        tide_redis_command(out, "SELECT", 1);
        tide_redis_put_number(out, link->settings->database);
    }
    if (link->purpose == TIDE_REDIS_FOR_PUBLISHING) {
        tide_redis_command(out, "MULTI", 0);
        tide_redis_command(out, "EXEC", 0);
    }
    link->asks_policy =
        link->purpose != TIDE_REDIS_FOR_SENTINEL && !atomic_load(&link->settings->policy_checked);
    if (link->asks_policy)
        tide_redis_command(out, "INFO memory", 0);
}

static bool is_error(const tide_redis_reply *reply, size_t index, const char *start)
{
    tide_bytes text = tide_redis_text_at(reply, index);
    return tide_redis_value_at(reply, index).type == REDIS_REPLY_ERROR && text.data &&
           tide_redis_starts_with(text, tide_text(start));
}

static void fail_with_reply(tide_redis_link *link, const char *command, tide_bytes text)
{
    tide_redis_link_fail(link, "broker.denied", "%s was refused: %.*s", command, (int)text.size,
                         (const char *)text.data);
}

/* The server's words are not passed on, since some of its errors quote the command. */
static void judge_login(tide_redis_link *link, const tide_redis_reply *reply)
{
    if (is_error(reply, 0, "WRONGPASS") || is_error(reply, 0, "ERR invalid password"))
        tide_redis_link_fail(link, "broker.denied", "wrong user name or password (WRONGPASS)");
    else if (is_error(reply, 0, "ERR AUTH"))
        tide_redis_link_fail(link, "broker.denied", "a password was given, but the server has none");
    else if (is_error(reply, 0, "ERR max number of clients"))
        tide_redis_link_fail(link, "broker.unavailable", "the server has too many clients");
    else if (is_error(reply, 0, ""))
        tide_redis_link_fail(link, "broker.denied", "the server refused the login");
}

/* Proxies and narrow ACLs refuse ROLE. Only the sentinels' word is too stale to go by without it. */
static void judge_role(tide_redis_link *link, const tide_redis_reply *reply, size_t index)
{
    bool to_sentinel = link->purpose == TIDE_REDIS_FOR_SENTINEL;
    tide_redis_deployment deployment = link->settings->deployment;
    if (is_error(reply, index, "NOAUTH"))
        tide_redis_link_fail(link, "broker.denied", "the server needs a password (NOAUTH); give it in %s",
                             to_sentinel ? "the connector's sentinel.password" : "the URL");
    if (to_sentinel)
        return;
    if (is_error(reply, index, "")) {
        if (deployment == TIDE_REDIS_SENTINEL)
            fail_with_reply(link, "ROLE", tide_redis_text_at(reply, index));
        return;
    }

    tide_bytes role = tide_redis_text_at(reply, index + 1);
    bool replica_will_do = deployment == TIDE_REDIS_CLUSTER || /* it redirects */
                           (deployment == TIDE_REDIS_SINGLE && link->purpose == TIDE_REDIS_FOR_LOOKING);
    if (tide_bytes_equal(role, TIDE_REDIS_WORD("sentinel")))
        tide_redis_link_fail(link, "broker.unavailable",
                             "this is a sentinel; use redis+sentinel://host:port/PRIMARY");
    else if (!replica_will_do && !tide_bytes_equal(role, TIDE_REDIS_WORD("master")))
        tide_redis_link_fail(link, "broker.unavailable", "this is a read-only replica, not the primary");
}

void tide_redis_greeting_judge(tide_redis_link *link, const tide_redis_reply *reply)
{
    size_t index = 0;
    if (link->logs_in) {
        judge_login(link, reply);
        index++;
    }
    judge_role(link, reply, index);
    index = tide_redis_skip(reply, index);
    if (selects(link) && is_error(reply, index++, ""))
        fail_with_reply(link, "SELECT", tide_redis_text_at(reply, index - 1));
    for (; index < reply->count - link->asks_policy; index++)
        if (is_error(reply, index, ""))
            fail_with_reply(link, "MULTI or EXEC", tide_redis_text_at(reply, index));

    atomic_bool *checked = (atomic_bool *)&link->settings->policy_checked;
    if (link->asks_policy && !link->failed && !atomic_exchange(checked, true))
        tide_redis_warn_of_eviction(link->settings, tide_redis_text_at(reply, index));
}
