/* One reused connection, driven through curl's multi interface so that shutdown can cut a post short. */
#include "observe/tracing/collector_client.h"

#include "base/buffer.h"
#include "base/clock.h"
#include "observe/tracing/collector_response.h"

#include <stdlib.h>
#include <tidemill/log.h>

enum {
    TRIES = 4,
    FIRST_BACKOFF_MS = 250,
    MAX_BACKOFF_MS = 30000,
    MAX_RETRY_AFTER_S = 3600, /* so that one wrong header cannot end tracing until a restart */
    POLL_MS = 100,
    MAX_REDIRECTS = 5,
    MAX_RESPONSE_SIZE = 4 << 20, /* as OTLP recommends */
};

struct tide_collector_client {
    const tide_trace_settings *settings;
    tide_logger *logger;
    CURLM *multi;
    CURL *easy;
    struct curl_slist *own_headers;
    struct curl_slist *all_headers; /* with the configured ones, which may be credentials */
    tide_buffer response;
    int64_t resume_ms; /* monotonic; nothing is posted before it, unless a deadline is set */
    uint64_t random;
    _Atomic int64_t deadline_ms;
};

static size_t append_response(const char *data, size_t size, size_t count, void *buffer)
{
    tide_buffer *response = buffer;
    if (size * count > MAX_RESPONSE_SIZE - response->size)
        return 0;
    tide_buffer_add(response, data, size * count);
    return response->failed ? 0 : size * count;
}

/* A NULL value keeps libcurl from sending a header of its own. */
static bool add_header(struct curl_slist **list, const char *name, const char *value)
{
    tide_buffer line = {0};
    if (value && *value)
        tide_buffer_format(&line, "%s: %s", name, value);
    else
        tide_buffer_format(&line, "%s%c", name, value ? ';' : ':');
    struct curl_slist *headers = line.failed ? NULL : curl_slist_append(*list, line.data);
    tide_buffer_free(&line);
    if (headers)
        *list = headers;
    return headers != NULL;
}

static bool add_own_headers(struct curl_slist **list)
{
    return add_header(list, "Content-Type", "application/x-protobuf") && add_header(list, "Expect", NULL);
}

static bool set_text(CURL *easy, CURLoption option, const char *text)
{
    return curl_easy_setopt(easy, option, text) == CURLE_OK;
}

static bool configure(tide_collector_client *client, const tide_trace_settings *settings)
{
    bool done = add_own_headers(&client->own_headers) && add_own_headers(&client->all_headers);
    for (const tide_trace_pair *header = settings->headers; header; header = header->next)
        done &= add_header(&client->all_headers, header->name, header->value);
    CURL *easy = client->easy;
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L); /* or ending a post waits for its name to be resolved */
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)settings->timeout_ms);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, append_response);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, &client->response);
    return done && set_text(easy, CURLOPT_PROTOCOLS_STR, "http,https") &&
           set_text(easy, CURLOPT_USERAGENT, "tidemill/" TIDEMILL_VERSION) &&
           (!settings->certificate || set_text(easy, CURLOPT_CAINFO, settings->certificate)) &&
           set_text(easy, CURLOPT_KEYPASSWD, ""); /* or an encrypted key makes OpenSSL prompt */
}

tide_collector_client *tide_collector_client_create(const tide_trace_settings *settings, tide_logger *logger)
{
    tide_collector_client *client = malloc(sizeof *client);
    if (!client || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        free(client);
        return NULL;
    }
    *client = (tide_collector_client){.settings = settings,
                                      .logger = logger,
                                      .multi = curl_multi_init(),
                                      .easy = curl_easy_init(),
                                      .random = tide_random_seed(),
                                      .deadline_ms = TIDE_NEVER};
    if (client->multi && client->easy && configure(client, settings))
        return client;
    tide_collector_client_destroy(client);
    return NULL;
}

void tide_collector_client_destroy(tide_collector_client *client)
{
    if (!client)
        return;
    curl_easy_cleanup(client->easy);
    curl_multi_cleanup(client->multi);
    curl_slist_free_all(client->own_headers);
    curl_slist_free_all(client->all_headers);
    tide_buffer_free(&client->response);
    curl_global_cleanup();
    free(client);
}

void tide_collector_client_set_deadline(tide_collector_client *client, int64_t deadline_ms)
{
    client->deadline_ms = deadline_ms;
}

static CURLcode transfer(tide_collector_client *client, const char *url, bool with_credentials)
{
    const tide_trace_settings *settings = client->settings;
    CURL *easy = client->easy;
    tide_buffer_clear(&client->response);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, with_credentials ? client->all_headers : client->own_headers);
    if (!set_text(easy, CURLOPT_URL, url) ||
        !set_text(easy, CURLOPT_SSLCERT, with_credentials ? settings->client_certificate : NULL) ||
        !set_text(easy, CURLOPT_SSLKEY, with_credentials ? settings->client_key : NULL) ||
        curl_multi_add_handle(client->multi, easy) != CURLM_OK)
        return CURLE_OUT_OF_MEMORY;
    int running = 1;
    while (tide_monotonic_ms() < client->deadline_ms &&
           curl_multi_perform(client->multi, &running) == CURLM_OK && running > 0)
        curl_multi_poll(client->multi, NULL, 0, POLL_MS, NULL);
    const CURLMsg *end = curl_multi_info_read(client->multi, &(int){0});
    CURLcode result = end ? end->data.result : CURLE_OPERATION_TIMEDOUT;
    curl_multi_remove_handle(client->multi, client->easy);
    return result;
}

/* Follows the redirects that keep the method and the body. libcurl could do so itself, but it would send the
 * client certificate, and every header except Authorization and Cookie, to any origin.
 * TIDE_OK if there is a response, and TIDE_NOT_YET if it is worth another try. */
static tide_status fetch_response(tide_collector_client *client, long *code, tide_error *problem)
{
    const char *endpoint = client->settings->endpoint;
    CURLcode result = transfer(client, endpoint, true);
    for (int redirects = 0; result == CURLE_OK; redirects++) {
        const char *location = NULL;
        curl_easy_getinfo(client->easy, CURLINFO_RESPONSE_CODE, code);
        curl_easy_getinfo(client->easy, CURLINFO_REDIRECT_URL, &location);
        if (!location || (*code != 307 && *code != 308))
            return TIDE_OK;
        if (redirects == MAX_REDIRECTS)
            return tide_error_set(problem, TIDE_FAILED, "otlp.redirect",
                                  "the collector redirects more than %d times", MAX_REDIRECTS);
        tide_redirect redirect;
        const char *refusal = tide_redirect_resolve(endpoint, location, &redirect);
        if (refusal)
            return tide_error_set(problem, TIDE_FAILED, "otlp.redirect", "the collector redirects %s",
                                  refusal);
        result = transfer(client, redirect.url, redirect.is_same_origin);
        curl_free(redirect.url);
    }
    if (result == CURLE_WRITE_ERROR)
        return tide_error_set(problem, TIDE_FAILED, "otlp.response", "the collector's response is too large");
    return tide_error_set(problem, TIDE_NOT_YET, "otlp.unreachable", "%s; check OTEL_EXPORTER_OTLP_ENDPOINT",
                          curl_easy_strerror(result));
}

/* TIDE_NOT_YET if it is worth another try. */
static tide_status post_once(tide_collector_client *client, size_t span_count, size_t *accepted,
                             tide_error *problem)
{
    long code = 0;
    tide_status status = fetch_response(client, &code, problem);
    if (status != TIDE_OK)
        return status;
    tide_bytes body = {client->response.data, client->response.size};
    status =
        tide_collector_response_read(client->easy, body, client->settings, span_count, accepted, problem);

    curl_off_t asked_s = 0;
    curl_easy_getinfo(client->easy, CURLINFO_RETRY_AFTER, &asked_s);
    if (status == TIDE_NOT_YET && asked_s > 0) {
        int wait_s = asked_s < MAX_RETRY_AFTER_S ? (int)asked_s : MAX_RETRY_AFTER_S;
        client->resume_ms = tide_monotonic_ms() + (int64_t)wait_s * 1000;
        tide_log(client->logger, TIDE_LOG_INFO, "exports wait %d s, as the collector asks with HTTP %ld",
                 wait_s, code);
    }
    return status;
}

/* Waits this long, and until the collector's Retry-After has passed. False once a deadline is set. */
static bool wait_to_post(tide_collector_client *client, int64_t delay_ms)
{
    int64_t until_ms = tide_monotonic_ms() + delay_ms;
    if (until_ms < client->resume_ms)
        until_ms = client->resume_ms;
    while (client->deadline_ms == TIDE_NEVER && tide_monotonic_ms() < until_ms)
        curl_multi_poll(client->multi, NULL, 0, POLL_MS, NULL);
    return client->deadline_ms == TIDE_NEVER;
}

size_t tide_collector_client_export(tide_collector_client *client, tide_bytes request, size_t span_count,
                                    tide_error *problem)
{
    curl_easy_setopt(client->easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request.size);
    curl_easy_setopt(client->easy, CURLOPT_POSTFIELDS, request.data);
    size_t accepted = 0;
    wait_to_post(client, 0);
    for (uint32_t tries = 1;
         post_once(client, span_count, &accepted, problem) == TIDE_NOT_YET && tries < TRIES; tries++)
        if (!wait_to_post(client, tide_backoff_ms(FIRST_BACKOFF_MS, MAX_BACKOFF_MS, tries, &client->random)))
            break;
    return accepted;
}
