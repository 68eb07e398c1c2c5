/* Moves a connection's commands out and its replies in. */
#include "redis/client/connection.h"

#include "redis/client/handshake.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    READ_SIZE = 64 << 10, /* no less than a TLS record, so that OpenSSL never holds back what poll misses */
    FEED_SIZE = 16 << 10, /* the reader shifts its unread bytes after every reply, so it gets few at a time */
    READS_IN_A_ROW = 32,
    MAX_IDLE_OUTPUT_BYTES = 2 << 20,
    UNUSED_AFTER_MS = 60000,
};

void tide_redis_link_fail(tide_redis_link *link, const char *kind, const char *format, ...)
{
    if (link->failed)
        return;
    link->failed = true;
    (void)snprintf(link->failure.kind, sizeof link->failure.kind, "%s", kind);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(link->failure.message, sizeof link->failure.message, format, arguments);
    va_end(arguments);
}

void tide_redis_link_explain(const tide_redis_link *link, const tide_error *reason, tide_error *problem)
{
    const char *host = link->address.host;
    const char *server = link->purpose == TIDE_REDIS_FOR_SENTINEL ? "Sentinel" : "Redis";
    bool bracket = link->address.port != 0 && strchr(host, ':');
    char port[8] = "";
    if (link->address.port != 0)
        (void)snprintf(port, sizeof port, ":%u", link->address.port);
    tide_error_set(problem, TIDE_FAILED, reason->kind, "%s at %s%s%s%s: %s", server, bracket ? "[" : "", host,
                   bracket ? "]" : "", port, reason->message);
}

tide_redis_call *tide_redis_link_call(tide_redis_link *link, tide_redis_handler *handler, void *data,
                                      int64_t now_ms)
{
    tide_redis_call *call = link->spare;
    if (call)
        link->spare = call->next;
    else if (!(call = malloc(sizeof *call)))
        return NULL;
    *call = (tide_redis_call){.out = &link->output,
                              .handler = handler,
                              .data = data,
                              .link = link,
                              .sent_ms = now_ms,
                              .first_command = link->output.commands};
    if (link->first)
        link->last->next = call;
    else
        link->first = call;
    link->last = call;
    return call;
}

static void finish_first_call(tide_redis_link *link)
{
    tide_redis_call *call = link->first;
    link->first = call->next;
    call->handler(call);
    tide_redis_reply_release(call->reply);
    call->next = link->spare;
    link->spare = call;
}

static void on_greeting(const tide_redis_call *call)
{
    tide_redis_link *link = call->link;
    if (call->failure)
        return;
    tide_redis_greeting_judge(link, call->reply);
    link->greeted = !link->failed;
    link->written = link->replies = 0;
}

tide_redis_link *tide_redis_link_create(const tide_redis_settings *settings, tide_redis_pool *pool,
                                        const tide_redis_address *address, tide_redis_purpose purpose)
{
    tide_redis_link *link = malloc(sizeof *link);
    if (!link)
        return NULL;
    *link = (tide_redis_link){.settings = settings,
                              .pool = pool,
                              .address = *address,
                              .purpose = purpose,
                              .socket.fd = -1,
                              .reader = tide_redis_reader_create()};
    tide_redis_greeting_write(link);
    if (!link->reader || link->greeting.failed || !tide_redis_link_call(link, on_greeting, NULL, 0)) {
        tide_redis_link_destroy(link);
        return NULL;
    }
    return link;
}

void tide_redis_link_destroy(tide_redis_link *link)
{
    tide_redis_link_fail(link, "broker.unreachable", "the connection was given up");
    /* A read or a claim that arrives after a partition has healed would rob the stream's next holder. */
    if (link->first)
        tide_redis_socket_discard_output(&link->socket);
    tide_redis_socket_close(&link->socket);
    tide_redis_link_explain(link, &link->failure, &link->failure);
    while (link->first) {
        link->first->failure = &link->failure;
        finish_first_call(link);
    }
    while (link->spare) {
        tide_redis_call *call = link->spare;
        link->spare = call->next;
        free(call);
    }
    if (link->reader)
        redisReaderFree(link->reader);
    free(link->greeting.data);
    free(link->output.data);
    free(link);
}

static bool has_output(const tide_redis_link *link)
{
    return !link->hung_up && link->written < (link->greeted ? link->output.size : link->greeting.size);
}

static void write_output(tide_redis_link *link, int64_t now_ms)
{
    tide_redis_output *out = link->greeted ? &link->output : &link->greeting;
    while (has_output(link)) {
        size_t size = out->size - link->written;
        /* A server that hangs up may have said why, so it is left to the next read to fail the link. */
        if (tide_redis_socket_write(&link->socket, out->data + link->written, &size, NULL) != TIDE_OK)
            size = 0;
        if (size == 0) {
            link->clogged = true;
            return;
        }
        if (link->clogged)
            link->progress_ms = now_ms;
        link->written += size;
    }
    link->clogged = false;
    if (!link->greeted)
        return;
    link->written = out->size = 0;
    if (out->capacity > MAX_IDLE_OUTPUT_BYTES) {
        free(out->data);
        *out = (tide_redis_output){.commands = out->commands};
    }
}

void tide_redis_link_send(tide_redis_link *link, int64_t now_ms)
{
    if (link->output.failed)
        tide_redis_link_fail(link, "memory", "out of memory");
    if (link->failed)
        return;
    if (link->socket.state == TIDE_REDIS_SOCKET_NEW)
        link->progress_ms = now_ms;
    tide_status status =
        tide_redis_socket_connect(&link->socket, &link->address, link->settings->tls, &link->failure);
    if (status == TIDE_OK && has_output(link))
        write_output(link, now_ms);
    link->failed = status != TIDE_OK && status != TIDE_NOT_YET;
}

/* The number of replies that the link will have read when its first call is complete. */
static size_t end_of_first_call(const tide_redis_link *link)
{
    if (!link->greeted)
        return link->greeting.commands;
    return link->first->next ? link->first->next->first_command : link->output.commands;
}

/* False once the reader has no whole reply left. */
static bool parse_reply(tide_redis_link *link)
{
    tide_redis_call *call = link->first;
    if (link->reader->pos == link->reader->len)
        return false;
    if (!call) {
        tide_redis_link_fail(link, "broker.protocol", "the server spoke without being asked");
        return false;
    }
    if (!call->reply && !(call->reply = tide_redis_reply_create(link->pool))) {
        tide_redis_link_fail(link, "memory", "out of memory");
        return false;
    }
    call->reply->text_limit = call->text_limit ? call->text_limit : SIZE_MAX;

    void *whole = NULL;
    link->reader->privdata = call->reply;
    if (redisReaderGetReply(link->reader, &whole) != REDIS_OK)
        tide_redis_link_fail(link, "broker.protocol", "cannot read the reply: %s", link->reader->errstr);
    if (!whole)
        return false;
    if (call->ignored > 0 && call->reply->first_error == SIZE_MAX) {
        call->ignored--;
        call->reply->count = 0;
    }
    if (++link->replies == end_of_first_call(link))
        finish_first_call(link);
    return true;
}

static void parse(tide_redis_link *link, const char *data, size_t size)
{
    for (size_t done = 0; done < size && !link->failed; done += FEED_SIZE) {
        if (redisReaderFeed(link->reader, data + done, size - done < FEED_SIZE ? size - done : FEED_SIZE))
            tide_redis_link_fail(link, "memory", "out of memory");
        while (!link->failed && parse_reply(link))
            continue;
    }
}

static void read_input(tide_redis_link *link, int64_t now_ms)
{
    char data[READ_SIZE];
    for (int reads = 0; reads < READS_IN_A_ROW && !link->failed; reads++) {
        size_t size = sizeof data;
        link->failed = tide_redis_socket_read(&link->socket, data, &size, &link->failure) != TIDE_OK;
        link->dropped = link->failed && link->greeted;
        if (size == 0)
            return;
        link->progress_ms = now_ms;
        parse(link, data, size);
        if (size < FEED_SIZE)
            return;
    }
}

static int64_t deadline_ms(const tide_redis_link *link)
{
    const tide_redis_call *call = link->first;
    if (!call)
        return link->progress_ms + UNUSED_AFTER_MS;
    int64_t since_ms = call->sent_ms > link->progress_ms ? call->sent_ms : link->progress_ms;
    return since_ms + call->block_ms + link->settings->reply_timeout_ms;
}

void tide_redis_link_serve(tide_redis_link *link, bool readable, int64_t now_ms)
{
    if (link->failed || link->socket.state == TIDE_REDIS_SOCKET_NEW)
        return;
    if (readable && link->socket.state == TIDE_REDIS_SOCKET_OPEN)
        read_input(link, now_ms);
    if (now_ms < deadline_ms(link))
        return;
    bool securing = link->socket.state == TIDE_REDIS_SOCKET_SECURING;
    tide_redis_link_fail(link, "broker.unreachable", "no answer within %lld ms%s",
                         (long long)link->settings->reply_timeout_ms,
                         securing ? " to the TLS handshake; does that port speak TLS?" : "");
}

struct pollfd tide_redis_link_interest(const tide_redis_link *link)
{
    return tide_redis_socket_interest(&link->socket, has_output(link));
}

int64_t tide_redis_link_due_ms(const tide_redis_link *link)
{
    if (link->failed)
        return 0;
    bool could_try_another = link->socket.state == TIDE_REDIS_SOCKET_CONNECTING && link->socket.untried;
    int64_t due_ms = deadline_ms(link);
    return could_try_another && link->socket.try_until_ms < due_ms ? link->socket.try_until_ms : due_ms;
}

void tide_redis_link_hang_up(tide_redis_link *link)
{
    if (link->hung_up)
        return;
    link->hung_up = true;
    if (link->greeted && link->first)
        tide_redis_socket_hang_up(&link->socket);
    else
        tide_redis_link_fail(link, "broker.unreachable", "the connection was given up");
}
