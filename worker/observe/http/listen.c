/* Reading an address, and binding to it. */
#include "observe/http/port.h"

#include "base/error.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <tidemill/provider.h>
#include <unistd.h>

const char *tide_listen_setting(const tide_app *app)
{
    const char *text = tide_blueprint_text(tide_app_blueprint(app), "", "http.listen");
    return text[0] && strcmp(text, "off") != 0 ? text : NULL;
}

bool tide_serves_http(tide_app *app)
{
    return tide_listen_setting(app) && tide_provider_state(app, "http") && !tide_app_is_dry_run(app);
}

bool tide_listen_address_parse(const char *text, tide_listen_address *address)
{
    const char *colon = strrchr(text, ':');
    if (!colon || !colon[1] || colon[1 + strspn(colon + 1, "0123456789")] != '\0')
        return false;
    size_t bracketed = text[0] == '[' && colon[-1] == ']';
    const char *host = text + bracketed;
    size_t host_size = (size_t)(colon - host) - bracketed;
    unsigned long port = strtoul(colon + 1, NULL, 10);
    if (port > UINT16_MAX || host_size >= sizeof address->host ||
        strcspn(host, bracketed ? "[]/@ " : "[]/@ :") < host_size)
        return false;
    *address = (tide_listen_address){.port = (unsigned)port};
    memcpy(address->host, host, host_size);
    return true;
}

static int listen_at(const struct addrinfo *candidate, unsigned *port, tide_error *error)
{
    int descriptor = socket(candidate->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } bound = {.v6 = {0}};
    bool v6 = candidate->ai_family == AF_INET6;
    if (descriptor >= 0 && setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        (!v6 || setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int)) == 0) &&
        bind(descriptor, candidate->ai_addr, candidate->ai_addrlen) == 0 &&
        listen(descriptor, SOMAXCONN) == 0 &&
        getsockname(descriptor, &bound.any, &(socklen_t){sizeof bound}) == 0) {
        *port = ntohs(v6 ? bound.v6.sin6_port : bound.v4.sin_port);
        return descriptor;
    }
    int cause = errno;
    tide_error_from_errno(error, cause, "cannot listen there");
    if (descriptor >= 0)
        close(descriptor);
    errno = cause;
    return -1;
}

int tide_listen(tide_listen_address *address, tide_error *error)
{
    char port[8];
    (void)snprintf(port, sizeof port, "%u", address->port);
    struct addrinfo *candidates = NULL;
    struct addrinfo hints = {.ai_flags = AI_PASSIVE | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    int failure = getaddrinfo(address->host[0] ? address->host : NULL, port, &hints, &candidates);
    if (failure != 0) {
        tide_error_set(error, TIDE_FAILED, "http", "cannot find the host: %s", gai_strerror(failure));
        return -1;
    }
    /* For every address, IPv6 goes first, since it takes IPv4 too. For a name, IPv4 does. */
    int preferred = address->host[0] ? AF_INET : AF_INET6;
    int descriptor = -1;
    bool in_use = false;
    for (int pass = 0; pass < 2; pass++)
        for (const struct addrinfo *candidate = candidates; candidate && descriptor < 0 && !in_use;
             candidate = candidate->ai_next)
            if ((candidate->ai_family == preferred) == (pass == 0)) {
                descriptor = listen_at(candidate, &address->port, error);
                in_use = descriptor < 0 && errno == EADDRINUSE;
            }
    freeaddrinfo(candidates);
    return descriptor;
}
