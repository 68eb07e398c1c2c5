/* The Lua scripts, for what must happen on the server in one step. Each NAME.lua in this folder describes its
 * arguments and its reply. The build replaces its `--include` line with those files of lib/. */
#ifndef TIDE_REDIS_SCRIPTS_SCRIPTS_H
#define TIDE_REDIS_SCRIPTS_SCRIPTS_H

#include "redis/client/client.h"

typedef enum tide_redis_script {
    TIDE_REDIS_SCRIPT_CLAIM,
    TIDE_REDIS_SCRIPT_CREATE_AT_END,
    TIDE_REDIS_SCRIPT_GROUP_STATS,
    TIDE_REDIS_SCRIPT_HAND_BACK,
    TIDE_REDIS_SCRIPT_LAG,
    TIDE_REDIS_SCRIPT_LEASE,
    TIDE_REDIS_SCRIPT_RENEW,
    TIDE_REDIS_SCRIPT_TRIM,
} tide_redis_script;

/* Begins an EVAL or an EVALSHA on one key. Exactly `more` arguments must follow. */
void tide_redis_eval(tide_redis_call *call, tide_redis_script script, const char *key, size_t more);

#endif
