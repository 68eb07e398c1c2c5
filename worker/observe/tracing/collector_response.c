/* Reads successes, partial successes and failures, with the collector's own explanation. */
#include "observe/tracing/collector_response.h"

#include "base/text.h"
#include "observe/tracing/protobuf.h"

#include <stdio.h>

enum {
    QUOTE_SIZE = 400,
    MIN_SECRET_SIZE = 4, /* hiding shorter values would garble the text */

    /* Fields of an ExportTraceServiceResponse, and of the google.rpc.Status that comes with an HTTP error. */
    RESPONSE_PARTIAL_SUCCESS = 1,
    PARTIAL_SUCCESS_REJECTED = 1,
    PARTIAL_SUCCESS_MESSAGE = 2,
    RPC_STATUS_MESSAGE = 2,
};

static size_t secret_length(tide_bytes text, const char *secret)
{
    size_t size = secret ? strlen(secret) : 0;
    return size >= MIN_SECRET_SIZE && size <= text.size && memcmp(text.data, secret, size) == 0 ? size : 0;
}

/* The length of the credential that `text` starts with, or 0. That of "Bearer abc" is its last word. */
static size_t credential_length(tide_bytes text, const tide_trace_settings *settings, const char *password,
                                const char *query)
{
    size_t longest = secret_length(text, query);
    if (longest == 0)
        longest = secret_length(text, password);
    for (const tide_trace_pair *header = settings->headers; header; header = header->next) {
        const char *space = strrchr(header->value, ' ');
        size_t size = secret_length(text, space ? space + 1 : header->value);
        longest = size > longest ? size : longest;
    }
    return longest;
}

/* Writes ": " and the start of the text, if any, with the credentials masked that a server may echo. */
static void quote(tide_bytes text, const tide_trace_settings *settings, char quoted[QUOTE_SIZE])
{
    char *password = NULL;
    char *query = NULL;
    CURLU *url = text.size > 0 ? curl_url() : NULL;
    if (url && curl_url_set(url, CURLUPART_URL, settings->endpoint, CURLU_GUESS_SCHEME) == CURLUE_OK) {
        curl_url_get(url, CURLUPART_PASSWORD, &password, CURLU_URLDECODE);
        curl_url_get(url, CURLUPART_QUERY, &query, 0);
    }
    curl_url_cleanup(url);

    size_t size = (size_t)snprintf(quoted, QUOTE_SIZE, "%s", text.size > 0 ? ": " : "");
    for (size_t at = 0; at < text.size && size + sizeof "***" <= QUOTE_SIZE;) {
        const char *next = (const char *)text.data + at;
        size_t hidden = credential_length((tide_bytes){next, text.size - at}, settings, password, query);
        size +=
            (size_t)snprintf(quoted + size, QUOTE_SIZE - size, "%.*s", hidden ? 3 : 1, hidden ? "***" : next);
        at += hidden ? hidden : 1;
    }
    curl_free(password);
    curl_free(query);
}

tide_status tide_collector_response_read(CURL *easy, tide_bytes body, const tide_trace_settings *settings,
                                         size_t span_count, size_t *accepted, tide_error *problem)
{
    long code = 0;
    const char *type = NULL;
    curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &code);
    curl_easy_getinfo(easy, CURLINFO_CONTENT_TYPE, &type);
    /* A proxy in front of the collector answers in text, HTML or JSON. */
    bool is_protobuf = !type || tide_text_starts_fold(tide_text(type), tide_text("application/x-protobuf"));
    char quoted[QUOTE_SIZE];
    if (code / 100 != 2) {
        char kind[sizeof problem->kind];
        (void)snprintf(kind, sizeof kind, "otlp.http_%ld", code);
        bool retryable = code == 429 || (code >= 502 && code <= 504);
        quote(is_protobuf ? tide_protobuf_find(body, RPC_STATUS_MESSAGE).bytes : body, settings, quoted);
        return tide_error_set(problem, retryable ? TIDE_NOT_YET : TIDE_FAILED, kind,
                              "the collector answers HTTP %ld%s%s", code,
                              code / 100 == 3 ? ", a redirect that is not followed" : "", quoted);
    }

    tide_bytes partial =
        is_protobuf ? tide_protobuf_find(body, RESPONSE_PARTIAL_SUCCESS).bytes : (tide_bytes){0};
    quote(tide_protobuf_find(partial, PARTIAL_SUCCESS_MESSAGE).bytes, settings, quoted);
    int64_t rejected = (int64_t)tide_protobuf_find(partial, PARTIAL_SUCCESS_REJECTED).number;
    *accepted = span_count;
    *problem = (tide_error){0};
    if (rejected > 0) {
        *accepted -= (uint64_t)rejected < span_count ? (size_t)rejected : span_count;
        tide_error_set(problem, TIDE_FAILED, "otlp.rejected", "the collector rejects %zu of %zu spans%s",
                       span_count - *accepted, span_count, quoted);
    } else if (*quoted) {
        tide_error_set(problem, TIDE_FAILED, "otlp.warning",
                       "the collector accepts the spans, with a warning%s", quoted);
    }
    return TIDE_OK;
}
