/* Moves a connection's commands out and its replies in. */
#include "redis/client/connection.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    READ_SIZE = 64 << 10, /* no less than a TLS record, so that OpenSSL never holds back what poll misses */
    FEED_SIZE = 16 << 10, /* the parser shifts its unread bytes after every reply, so it gets few at a time */
    READS_IN_A_ROW = 32,
    MAX_IDLE_OUTPUT_BYTES = 2 << 20,
    UNUSED_AFTER_MS = 60000,
};

void tide_redis_connection_fail(tide_redis_connection *self, const char *kind, const char *format, ...)
{
    if (self->failed)
        return;
    self->failed = true;
    (void)snprintf(self->failure.kind, sizeof self->failure.kind, "%s", kind);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(self->failure.message, sizeof self->failure.message, format, arguments);
    va_end(arguments);
}

void tide_redis_connection_explain(const tide_redis_connection *self, const tide_error *reason,
                                   tide_error *error)
{
    const char *host = self->address.host;
    const char *server = self->handshake.purpose == TIDE_REDIS_FOR_SENTINEL ? "Sentinel" : "Redis";
    bool bracket = self->address.port != 0 && strchr(host, ':');
    char port[8] = "";
    if (self->address.port != 0)
        (void)snprintf(port, sizeof port, ":%u", self->address.port);
    tide_error_set(error, TIDE_FAILED, reason->kind, "%s at %s%s%s%s: %s", server, bracket ? "[" : "", host,
                   bracket ? "]" : "", port, reason->message);
}

tide_redis_call *tide_redis_connection_call(tide_redis_connection *self, tide_redis_handler *handler,
                                            void *data, int64_t now_ms)
{
    assert(!self->half_closed);
    tide_redis_call *call = self->spare;
    if (call)
        self->spare = call->next;
    else if (!(call = malloc(sizeof *call)))
        return NULL;
    *call = (tide_redis_call){.out = &self->output,
                              .handler = handler,
                              .data = data,
                              .connection = self,
                              .sent_ms = now_ms,
                              .first_command = self->output.commands};
    if (self->first)
        self->last->next = call;
    else
        self->first = call;
    self->last = call;
    return call;
}

static void finish_first_call(tide_redis_connection *self)
{
    tide_redis_call *call = self->first;
    assert(call->failure ? self->failed : call->reply != NULL);
    self->first = call->next;
    assert(!call->open_calls || *call->open_calls > 0);
    if (call->open_calls)
        --*call->open_calls;
    call->handler(call);
    tide_redis_reply_release(call->reply);
    call->next = self->spare;
    self->spare = call;
}

static void on_handshake(const tide_redis_call *call)
{
    tide_redis_connection *self = call->connection;
    assert(!self->ready);
    if (call->failure)
        return;
    self->failed = tide_redis_handshake_check(&self->handshake, call->reply, &self->failure) != TIDE_OK;
    self->ready = !self->failed;
    self->written = self->replies = 0;
}

tide_redis_connection *tide_redis_connection_create(const tide_redis_settings *settings,
                                                    tide_redis_pool *pool, const tide_redis_address *address,
                                                    tide_redis_purpose purpose)
{
    tide_redis_connection *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (tide_redis_connection){.settings = settings,
                                    .pool = pool,
                                    .address = *address,
                                    .handshake = {.settings = settings, .purpose = purpose},
                                    .socket.fd = -1,
                                    .parser = tide_redis_parser_create()};
    self->failed = tide_redis_handshake_write(&self->handshake, &self->failure) != TIDE_OK;
    if (!self->parser || self->handshake.out.failed ||
        !tide_redis_connection_call(self, on_handshake, NULL, 0)) {
        tide_redis_connection_destroy(self);
        return NULL;
    }
    return self;
}

void tide_redis_connection_destroy(tide_redis_connection *self)
{
    tide_redis_connection_fail(self, "broker.unreachable", "the connection was given up");
    /* A command must not take effect long after it has failed here, when a network partition heals. */
    tide_redis_socket_close(&self->socket, self->first != NULL);
    tide_redis_connection_explain(self, &self->failure, &self->failure);
    while (self->first) {
        self->first->failure = &self->failure;
        finish_first_call(self);
    }
    while (self->spare) {
        tide_redis_call *call = self->spare;
        self->spare = call->next;
        free(call);
    }
    if (self->parser)
        redisReaderFree(self->parser);
    free(self->handshake.out.data);
    free(self->output.data);
    free(self);
}

static bool has_output(const tide_redis_connection *self)
{
    return !self->half_closed && self->written < (self->ready ? self->output.size : self->handshake.out.size);
}

static void write_output(tide_redis_connection *self, int64_t now_ms)
{
    tide_redis_output *out = self->ready ? &self->output : &self->handshake.out;
    assert(self->socket.state == TIDE_REDIS_SOCKET_OPEN && !self->failed);
    while (has_output(self)) {
        size_t size = out->size - self->written;
        /* A server that hangs up may have said why, so it is left to the next read to fail the connection. */
        if (tide_redis_socket_write(&self->socket, out->data + self->written, &size, NULL) != TIDE_OK)
            size = 0;
        if (size == 0) {
            self->write_blocked = true;
            return;
        }
        if (self->write_blocked)
            self->progress_ms = now_ms;
        self->written += size;
    }
    self->write_blocked = false;
    if (!self->ready)
        return;
    self->written = out->size = 0;
    if (out->capacity > MAX_IDLE_OUTPUT_BYTES) {
        free(out->data);
        *out = (tide_redis_output){.commands = out->commands};
    }
}

void tide_redis_connection_send(tide_redis_connection *self, int64_t now_ms)
{
    if (self->output.failed)
        tide_redis_connection_fail(self, "memory", "out of memory");
    if (self->failed)
        return;
    if (self->socket.state == TIDE_REDIS_SOCKET_NEW)
        self->progress_ms = now_ms;
    tide_status status =
        tide_redis_socket_connect(&self->socket, &self->address, self->settings->tls, &self->failure);
    if (status == TIDE_OK && has_output(self))
        write_output(self, now_ms);
    self->failed = status != TIDE_OK && status != TIDE_NOT_YET;
}

/* The number of replies that the connection will have read when its first call is complete. */
static size_t end_of_first_call(const tide_redis_connection *self)
{
    if (!self->ready)
        return self->handshake.out.commands;
    return self->first->next ? self->first->next->first_command : self->output.commands;
}

/* False once the parser has no whole reply left. */
static bool parse_reply(tide_redis_connection *self)
{
    tide_redis_call *call = self->first;
    if (self->parser->pos == self->parser->len)
        return false;
    if (!call) {
        tide_redis_connection_fail(self, "broker.protocol", "the server spoke without being asked");
        return false;
    }
    if (!call->reply && !(call->reply = tide_redis_reply_create(self->pool))) {
        tide_redis_connection_fail(self, "memory", "out of memory");
        return false;
    }
    call->reply->text_limit = call->text_limit ? call->text_limit : SIZE_MAX;

    void *whole = NULL;
    self->parser->privdata = call->reply;
    if (redisReaderGetReply(self->parser, &whole) != REDIS_OK)
        tide_redis_connection_fail(self, "broker.protocol", "cannot read the reply: %s",
                                   self->parser->errstr);
    if (!whole)
        return false;
    if (call->ignored > 0 && call->reply->first_error == SIZE_MAX) {
        call->ignored--;
        call->reply->count = 0;
    }
    assert(self->replies < end_of_first_call(self));
    if (++self->replies == end_of_first_call(self))
        finish_first_call(self);
    return true;
}

static void parse(tide_redis_connection *self, const char *data, size_t size)
{
    for (size_t done = 0; done < size && !self->failed; done += FEED_SIZE) {
        if (redisReaderFeed(self->parser, data + done, size - done < FEED_SIZE ? size - done : FEED_SIZE))
            tide_redis_connection_fail(self, "memory", "out of memory");
        while (!self->failed && parse_reply(self))
            continue;
    }
}

static void read_input(tide_redis_connection *self, int64_t now_ms)
{
    char data[READ_SIZE];
    for (int reads = 0; reads < READS_IN_A_ROW && !self->failed; reads++) {
        size_t size = sizeof data;
        self->failed = tide_redis_socket_read(&self->socket, data, &size, &self->failure) != TIDE_OK;
        self->closed_by_peer = self->failed && self->ready;
        if (size == 0)
            return;
        self->progress_ms = now_ms;
        parse(self, data, size);
        if (size < FEED_SIZE)
            return;
    }
}

static int64_t deadline_ms(const tide_redis_connection *self)
{
    const tide_redis_call *call = self->first;
    if (!call)
        return self->progress_ms + UNUSED_AFTER_MS;
    int64_t since_ms = call->sent_ms > self->progress_ms ? call->sent_ms : self->progress_ms;
    return since_ms + call->block_ms + self->settings->reply_timeout_ms;
}

void tide_redis_connection_serve(tide_redis_connection *self, bool readable, int64_t now_ms)
{
    if (self->failed || self->socket.state == TIDE_REDIS_SOCKET_NEW)
        return;
    if (readable && self->socket.state == TIDE_REDIS_SOCKET_OPEN)
        read_input(self, now_ms);
    if (now_ms < deadline_ms(self))
        return;
    bool in_tls_handshake = self->socket.state == TIDE_REDIS_SOCKET_TLS_HANDSHAKE;
    tide_redis_connection_fail(self, "broker.unreachable", "no answer within %lld ms%s",
                               (long long)self->settings->reply_timeout_ms,
                               in_tls_handshake ? " to the TLS handshake; does that port speak TLS?" : "");
}

struct pollfd tide_redis_connection_interest(const tide_redis_connection *self)
{
    return tide_redis_socket_interest(&self->socket, has_output(self));
}

int64_t tide_redis_connection_due_ms(const tide_redis_connection *self)
{
    if (self->failed)
        return 0;
    bool could_try_another = self->socket.state == TIDE_REDIS_SOCKET_CONNECTING && self->socket.untried;
    int64_t due_ms = deadline_ms(self);
    return could_try_another && self->socket.try_until_ms < due_ms ? self->socket.try_until_ms : due_ms;
}

void tide_redis_connection_half_close(tide_redis_connection *self)
{
    if (self->half_closed)
        return;
    self->half_closed = true;
    if (self->ready && self->first)
        tide_redis_socket_half_close(&self->socket);
    else
        tide_redis_connection_fail(self, "broker.unreachable", "the connection was given up");
}
