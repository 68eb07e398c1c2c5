/* Embeds the scripts. A route sends each one whole the first time, and as its SHA-1 from then on. */
#include "redis/scripts/scripts.h"

#include "redis/scripts/sha1.h"

/* For each NAME.lua, `[TIDE_REDIS_SCRIPT_NAME] = text,`. */
static const char *const texts[] = {
#include "assets/redis_scripts.inc"
};

void tide_redis_eval(tide_redis_call *call, tide_redis_script script, const char *key, size_t more)
{
    tide_redis_route *route = call->route;
    call->evalsha = (route->cached_scripts & 1U << script) && !route->evalsha_denied;
    route->cached_scripts |= 1U << script;
    tide_redis_command(call->out, call->evalsha ? "EVALSHA" : "EVAL", 3 + more);
    if (call->evalsha) {
        char hex[TIDE_REDIS_SHA1_SIZE];
        tide_redis_sha1(tide_text(texts[script]), hex);
        tide_redis_put(call->out, (tide_bytes){hex, sizeof hex});
    } else {
        tide_redis_put_text(call->out, texts[script]);
    }
    tide_redis_put_number(call->out, 1);
    tide_redis_put_text(call->out, key);
}
