/* Decides where a redirect may lead, by libcurl's URL parser, since that decides where a request goes. */
#include "base/text.h"
#include "observe/tracing/collector_response.h"

/* NULL if the URL lacks it. */
static char *get_part(CURLU *url, CURLUPart part)
{
    char *text = NULL;
    return curl_url_get(url, part, &text, CURLU_DEFAULT_PORT) == CURLUE_OK ? text : NULL;
}

static bool has_part(CURLU *url, CURLUPart part, const char *wanted)
{
    char *text = get_part(url, part);
    bool same = text && wanted && tide_text_equal_fold(tide_text(text), tide_text(wanted));
    curl_free(text);
    return same;
}

static bool shares_part(CURLU *left, CURLU *right, CURLUPart part)
{
    char *text = get_part(left, part);
    bool same = has_part(right, part, text);
    curl_free(text);
    return same;
}

/* A NULL `from` removes the part. */
static bool copy_part(CURLU *to, CURLU *from, CURLUPart part)
{
    char *text = from ? get_part(from, part) : NULL;
    bool done = curl_url_set(to, part, text, 0) == CURLUE_OK;
    curl_free(text);
    return done;
}

static const char *resolve(CURLU *from, CURLU *to, tide_redirect *redirect)
{
    if (!has_part(to, CURLUPART_SCHEME, "https")) {
        if (!has_part(to, CURLUPART_SCHEME, "http"))
            return "to a URL that is neither http nor https";
        if (has_part(from, CURLUPART_SCHEME, "https"))
            return "from https to http";
    }
    redirect->is_same_origin = shares_part(from, to, CURLUPART_SCHEME) &&
                               shares_part(from, to, CURLUPART_HOST) && shares_part(from, to, CURLUPART_PORT);
    CURLU *login = redirect->is_same_origin ? from : NULL;
    bool done = copy_part(to, login, CURLUPART_USER) && copy_part(to, login, CURLUPART_PASSWORD) &&
                curl_url_get(to, CURLUPART_URL, &redirect->url, 0) == CURLUE_OK;
    return done ? NULL : "while memory is short";
}

const char *tide_redirect_resolve(const char *endpoint, const char *location, tide_redirect *redirect)
{
    CURLU *from = curl_url();
    CURLU *to = curl_url();
    bool parsed = from && to &&
                  curl_url_set(from, CURLUPART_URL, endpoint, CURLU_GUESS_SCHEME) == CURLUE_OK &&
                  curl_url_set(to, CURLUPART_URL, location, CURLU_NON_SUPPORT_SCHEME) == CURLUE_OK;
    const char *problem = parsed ? resolve(from, to, redirect) : "to a malformed URL";
    curl_url_cleanup(from);
    curl_url_cleanup(to);
    return problem;
}
