/* Names for tokens, lifetimes and chains of needs. */
#include "container/messages.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

static TIDE_PRINTF(2, 3) void append(tide_phrase *phrase, const char *format, ...)
{
    size_t used = strlen(phrase->text);
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(phrase->text + used, sizeof phrase->text - used, format, arguments);
    va_end(arguments);
    if (length < 0 || used + (size_t)length >= sizeof phrase->text)
        tide_text_mark_as_cut(phrase->text, sizeof phrase->text);
}

const char *tide_token_describe(const tide_token *token, tide_phrase *phrase)
{
    phrase->text[0] = '\0';
    if (token->name)
        append(phrase, "%s", token->name);
    else
        append(phrase, "%p", token->address);

    if (token->key.text)
        append(phrase, "[\"%s\"]", token->key.text);
    else if (token->key.address)
        append(phrase, "[%p]", token->key.address);
    else if (token->key.is_number)
        append(phrase, "[%" PRId64 "]", token->key.number);
    return phrase->text;
}

const char *tide_lifetime_name(tide_lifetime lifetime)
{
    static const char *const names[] = {
        [TIDE_SINGLETON] = "singleton",
        [TIDE_PER_THREAD] = "per thread",
        [TIDE_SCOPED] = "scoped",
        [TIDE_TRANSIENT] = "transient",
    };
    return names[lifetime];
}

void tide_need_chain_add(tide_need_chain *chain, const char *name)
{
    if (chain->count < TIDE_CHAIN_END)
        chain->first[chain->count] = name;
    else
        chain->last[chain->count % TIDE_CHAIN_END] = name;
    chain->count++;
}

const char *tide_need_chain_describe(const tide_need_chain *chain, tide_phrase *phrase)
{
    phrase->text[0] = '\0';
    for (size_t i = 0; i < chain->count; i++) {
        if (i == TIDE_CHAIN_END && chain->count - i > TIDE_CHAIN_END) {
            i = chain->count - TIDE_CHAIN_END;
            append(phrase, " → (%zu more)", i - TIDE_CHAIN_END);
        }
        size_t added = chain->backwards ? chain->count - 1 - i : i;
        append(phrase, "%s%s", i > 0 ? " → " : "",
               added < TIDE_CHAIN_END ? chain->first[added] : chain->last[added % TIDE_CHAIN_END]);
    }
    return phrase->text;
}
