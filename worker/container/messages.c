/* Names for tokens, lifetimes and chains of needs. */
#include "base/text.h"
#include "container/registry.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

static TIDE_PRINTF(2, 3) void append(tide_name_buffer *buffer, const char *format, ...)
{
    size_t used = strlen(buffer->text);
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(buffer->text + used, sizeof buffer->text - used, format, arguments);
    va_end(arguments);
    if (length < 0 || used + (size_t)length >= sizeof buffer->text)
        tide_text_mark_as_cut(buffer->text, sizeof buffer->text);
}

const char *tide_token_describe(const tide_token *token, tide_name_buffer *buffer)
{
    buffer->text[0] = '\0';
    if (token->name)
        append(buffer, "%s", token->name);
    else
        append(buffer, "%p", token->address);

    if (token->key.text)
        append(buffer, "[\"%s\"]", token->key.text);
    else if (token->key.address)
        append(buffer, "[%p]", token->key.address);
    else if (token->key.is_number)
        append(buffer, "[%" PRId64 "]", token->key.number);
    return buffer->text;
}

const char *const tide_lifetime_names[] = {
    [TIDE_SINGLETON] = "singleton",
    [TIDE_PER_THREAD] = "per thread",
    [TIDE_SCOPED] = "scoped",
    [TIDE_TRANSIENT] = "transient",
};

void tide_need_chain_add(tide_need_chain *chain, const char *name)
{
    if (chain->count < TIDE_CHAIN_END)
        chain->first[chain->count] = name;
    else
        chain->last[chain->count % TIDE_CHAIN_END] = name;
    chain->count++;
}

const char *tide_need_chain_describe(const tide_need_chain *chain, tide_name_buffer *buffer)
{
    buffer->text[0] = '\0';
    for (size_t i = 0; i < chain->count; i++) {
        if (i == TIDE_CHAIN_END && chain->count - i > TIDE_CHAIN_END) {
            i = chain->count - TIDE_CHAIN_END;
            append(buffer, " → (%zu more)", i - TIDE_CHAIN_END);
        }
        size_t added = chain->backwards ? chain->count - 1 - i : i;
        append(buffer, "%s%s", i > 0 ? " → " : "",
               added < TIDE_CHAIN_END ? chain->first[added] : chain->last[added % TIDE_CHAIN_END]);
    }
    return buffer->text;
}
