/* Embeds the scripts. A route sends each one whole the first time, and as its SHA-1 from then on. */
#include "redis/scripts/scripts.h"

/* The build writes `[TIDE_REDIS_SCRIPT_NAME] = {text, sha1},` for each NAME.lua. */
static const struct {
    const char *text;
    const char *sha1;
} scripts[] = {
#include "assets/redis_scripts.inc"
};

void tide_redis_eval(tide_redis_call *call, tide_redis_script script, const char *key, size_t more)
{
    tide_redis_route *route = call->route;
    call->evalsha = (route->cached_scripts & 1U << script) && !route->evalsha_denied;
    route->cached_scripts |= 1U << script;
    tide_redis_command(call->out, call->evalsha ? "EVALSHA" : "EVAL", 3 + more);
    tide_redis_put_text(call->out, call->evalsha ? scripts[script].sha1 : scripts[script].text);
    tide_redis_put_number(call->out, 1);
    tide_redis_put_text(call->out, key);
}
