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
    if (call->evalsha)
        tide_redis_command(call->out, more, "EVALSHA %s 1 %s", scripts[script].sha1, key);
    else
        tide_redis_command(call->out, more, "EVAL %s 1 %s", scripts[script].text, key);
}
