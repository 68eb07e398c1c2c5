/* The Lua scripts. Each travels whole the first time along a route, and as its SHA-1 from then on. */
#include "redis/scripts/scripts.h"

#include "redis/scripts/sha1.h"

/* clang-format off */

/* Entries that were handed back wait under this name, with a delivery time of long ago. */
#define RETURNED "'tidemill-returned'"

#define AS_MEMBER                                             \
    "local stream, group, me = KEYS[1], ARGV[1], ARGV[2]\n"

/* XINFO gives each item as a flat list of names and values. */
#define DEFINE_INFO                                           \
    "local function info(...)\n"                              \
    "  local items = redis.call('XINFO', ...)\n"              \
    "  for _, item in ipairs(items) do\n"                     \
    "    for i = 1, #item, 2 do item[item[i]] = item[i + 1] end\n" \
    "  end\n"                                                 \
    "  return items\n"                                        \
    "end\n"                                                   \
    "local function find_group(stream, name)\n"               \
    "  for _, g in ipairs(info('GROUPS', stream)) do\n"       \
    "    if g.name == name then return g end\n"               \
    "  end\n"                                                 \
    "end\n"

#define DEFINE_WEIGH                                          \
    "local function weigh(entry)\n"                           \
    "  local bytes = 0\n"                                     \
    "  for _, part in ipairs(entry[2]) do bytes = bytes + #part end\n" \
    "  return bytes\n"                                        \
    "end\n"

/* The server's own figure is missing before Redis 7 and after a deletion, and too high after a trim. */
#define DEFINE_LAG                                                                                  \
    DEFINE_INFO DEFINE_WEIGH                                                                        \
    "local function time_of(id) return tonumber(string.match(id, '%d+')) end\n"                     \
    "local function unread(stream, length, last, known, limit)\n"                                   \
    "  if #redis.call('XRANGE', stream, '(' .. last, '+', 'COUNT', 1) == 0 then return 0 end\n"     \
    "  if #redis.call('XRANGE', stream, '-', last, 'COUNT', 1) == 0 then return length end\n"       \
    "  if known and known > 0 then return math.min(known, length) end\n"                            \
    "  local counted, bytes, reached = 0, 0, last\n"                                                \
    "  while counted < limit and bytes < limit * 1000 do\n"                                         \
    "    local step = math.min(counted + 1, 100)\n"                                                 \
    "    local entries = redis.call('XRANGE', stream, '(' .. reached, '+', 'COUNT', step)\n"        \
    "    if #entries == 0 then return counted end\n"                                                \
    "    counted, bytes = counted + #entries, bytes + #entries * weigh(entries[1])\n"               \
    "    reached = entries[#entries][1]\n"                                                          \
    "  end\n"                                                                                       \
    "  local newest = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1][1]\n"                \
    "  local ratio = (time_of(newest) - time_of(last) + 1) / (time_of(reached) - time_of(last) + 1)\n" \
    "  return math.min(math.floor(counted * ratio), length)\n"                                      \
    "end\n"                                                                                         \
    "local function lag(stream, group, from_latest, limit)\n"                                       \
    "  local length = redis.call('XLEN', stream)\n"                                                 \
    "  if length == 0 then return 0 end\n"                                                          \
    "  local g = find_group(stream, group)\n"                                                       \
    "  if not g then return from_latest and 0 or length end\n"                                      \
    "  return g.pending + unread(stream, length, g['last-delivered-id'], g.lag, limit)\n"           \
    "end\n"

/* A group's place is how many entries were ever added up to its last delivered one. The stream shows it only
 * when the group is at its end or before its start; `entries-read` remembers it in between. */
#define DEFINE_PLACE                                                                                \
    "local function padded(id) return (string.gsub(id, '%d+', function(n) return ('0'):rep(20 - #n) .. n end)) end\n" \
    "local function precedes(id, other) return padded(id) < padded(other) end\n"                    \
    "local function describe(stream)\n"                                                             \
    "  local s = redis.call('XINFO', 'STREAM', stream)\n"                                           \
    "  for i = 1, #s, 2 do s[s[i]] = s[i + 1] end\n"                                                \
    "  s.oldest, s.newest = s['first-entry'] and s['first-entry'][1], s['last-generated-id']\n"     \
    "  return s\n"                                                                                  \
    "end\n"                                                                                         \
    "local function place_of(s, last)\n"                                                            \
    "  if last == s.newest then return s['entries-added'] end\n"                                    \
    "  if precedes(last, s.oldest or s.newest) then return s['entries-added'] - s.length end\n"     \
    "end\n"                                                                                         \
    "local function is_counted(g) return g['entries-read'] ~= nil end\n"                            \
    "local function set_place(stream, g, place)\n"                                                  \
    "  return not redis.pcall('XGROUP', 'SETID', stream, g.name, g['last-delivered-id'], 'ENTRIESREAD', place).err\n" \
    "end\n"

/* What a group's place is ahead of its count was trimmed unread, unless an XDEL may explain it. Setting the
 * count right makes one worker the only one to tell. Redis 7.0 needs that for two more reasons: its count
 * ignores the gaps that a read passes, and reaches replicas and the append-only file only through SETID. */
#define DEFINE_AUDIT                                                                                \
    DEFINE_PLACE                                                                                    \
    "local function audit(stream, g, audited)\n"                                                    \
    "  if not g or not is_counted(g) then return {0} end\n"                                         \
    "  local s, last, read = describe(stream), g['last-delivered-id'], g['entries-read']\n"         \
    "  local place, deleted = place_of(s, last) or read, s['max-deleted-entry-id']\n"               \
    "  local set = place and (place ~= read or last ~= audited) and set_place(stream, g, place)\n"  \
    "  local sure = set and read and last ~= s.newest and (deleted == '0-0' or precedes(deleted, last))\n" \
    "  return {sure and math.max(place - read, 0) or 0, last, s.oldest}\n"                          \
    "end\n"

/* XAUTOCLAIM would tell neither the delivery count nor the owner, and knows no limit in bytes.
 * Renewals leave an owner's entries with different idle times, so each waits for those before it.
 * An entry that XNACK has released has the owner "" and no idle time. Its FATAL mode sets the highest
 * count there is, which a Lua number cannot hold. */
static const char claim_script[] =
    AS_MEMBER DEFINE_WEIGH
    "local after, own, min_idle = ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])\n"
    "local count, room = tonumber(ARGV[6]), tonumber(ARGV[7])\n"
    "local pending = redis.call('XPENDING', stream, group, 'IDLE', own > 0 and 0 or ARGV[5], after, '+', 250)\n"
    "local function oldest_of(owner) return redis.call('XPENDING', stream, group, '-', '+', 1, owner)[1][1] end\n"
    "local entries = {}\n"
    "for i, item in ipairs(pending) do\n"
    "  local id, owner, idle, deliveries = unpack(item)\n"
    "  local due = owner == '' or idle >= min_idle or (own > 0 and owner == me)\n"
    "  if due and (owner == me or owner == '' or oldest_of(owner) == id) then\n"
    "    local orphan = owner ~= me and owner ~= '' and owner ~= " RETURNED "\n"
    "    if deliveries > 2^53 then deliveries = 1 end\n"
    "    deliveries = math.max(deliveries, 1) + ((orphan or (own == 2 and owner == me)) and 1 or 0)\n"
    "    local entry = redis.call('XCLAIM', stream, group, me, 0, id, 'RETRYCOUNT', deliveries)[1]\n"
    "    if entry and entry[2] then\n"
    "      room = room - weigh(entry)\n"
    "    else\n"
    "      redis.call('XACK', stream, group, id)\n"
    "    end\n"
    "    entries[#entries + 1] = {id, entry and entry[2] or false, deliveries - 1, orphan and 1 or 0}\n"
    "  end\n"
    "  if room <= 0 or #entries == count or i == 250 then return {id, entries} end\n"
    "end\n"
    "return {'', entries}\n";

/* A bare XCLAIM does not look at the owner, and would snatch back what another has claimed. */
static const char renew_script[] =
    AS_MEMBER
    "local results = {}\n"
    "for i = 3, #ARGV do\n"
    "  local id = ARGV[i]\n"
    "  local item = redis.call('XPENDING', stream, group, id, id, 1)[1]\n"
    "  if not item then\n"
    "    results[i - 2] = #redis.call('XRANGE', stream, id, id) > 0 and 't' or 'd'\n"
    "  elseif item[2] ~= me then\n"
    "    results[i - 2] = 't'\n"
    "  else\n"
    "    results[i - 2] = #redis.call('XCLAIM', stream, group, me, 0, id, 'JUSTID') > 0 and '.' or 'd'\n"
    "  end\n"
    "end\n"
    "return table.concat(results)\n";

static const char hand_back_script[] =
    AS_MEMBER DEFINE_INFO DEFINE_AUDIT
    "local ids = {}\n"
    "for i, item in ipairs(redis.call('XPENDING', stream, group, '-', '+', 2000, me)) do ids[i] = item[1] end\n"
    "local count = #ids\n"
    "if count == 0 then\n"
    "  redis.pcall('XGROUP', 'DELCONSUMER', stream, group, me)\n"
    "  return {0, 0, audit(stream, find_group(stream, group))}\n"
    "end\n"
    "ids[count + 1], ids[count + 2], ids[count + 3] = 'TIME', 1, 'JUSTID'\n"
    "return {1, count - #redis.call('XCLAIM', stream, group, " RETURNED ", 0, unpack(ids))}\n";

/* Before Redis 7.2, a read that finds nothing new does not count as a sign of life, but one of history does.
 * An idle group is spared the audit, whose XINFO STREAM copies two entries: trimming takes the oldest first, so
 * nothing unread is gone while an entry that was read is left. */
static const char group_stats_script[] =
    AS_MEMBER DEFINE_LAG DEFINE_AUDIT
    "redis.call('XREADGROUP', 'GROUP', group, me, 'COUNT', 1, 'STREAMS', stream, '18446744073709551615-0')\n"
    "local liveliest = -1\n"
    "for _, other in ipairs(info('CONSUMERS', stream, group)) do\n"
    "  if other.pending == 0 and other.idle > tonumber(ARGV[3]) then\n"
    "    redis.pcall('XGROUP', 'DELCONSUMER', stream, group, other.name)\n"
    "  elseif other.name ~= me and other.name ~= " RETURNED " and (liveliest < 0 or other.idle < liveliest) then\n"
    "    liveliest = other.idle\n"
    "  end\n"
    "end\n"
    "local g = find_group(stream, group)\n"
    "local last = g['last-delivered-id']\n"
    "local idle = g.pending == 0 and #redis.call('XRANGE', stream, '(' .. last, '+', 'COUNT', 1) == 0\n"
    "local unchanged = idle and last == ARGV[4] and redis.call('XLEN', stream) > 0\n"
    "local gap = unchanged and {0, last} or audit(stream, g, ARGV[4])\n"
    "return {idle and 0 or lag(stream, group, false, 1000), liveliest, idle and 1 or 0, gap}\n";

static const char create_at_end_script[] =
    "redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], '$', 'MKSTREAM')\n"
    "local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]\n"
    "return {redis.call('XLEN', KEYS[1]), newest and newest[1]}\n";

static const char lag_script[] =
    DEFINE_LAG
    "return lag(KEYS[1], ARGV[1], ARGV[2] == '1', tonumber(ARGV[3]))\n";

/* An exact trim has no limit to its work, so it only clears up after an approximate one.
 * A group that is left before the stream's start gets its count set: one that fell short would look like a loss. */
static const char trim_script[] =
    DEFINE_INFO DEFINE_PLACE
    "local stream = KEYS[1]\n"
    "if redis.call('XLEN', stream) == 0 then return 0 end\n"
    "local groups = info('GROUPS', stream)\n"
    "if #groups == 0 then return 0 end\n"
    "local before = is_counted(groups[1]) and describe(stream)\n"
    "local oldest\n"
    "for _, g in ipairs(groups) do\n"
    "  local needed = redis.call('XPENDING', stream, g.name, '-', '+', 1)[1]\n"
    "  local unread = redis.call('XRANGE', stream, '(' .. g['last-delivered-id'], '+', 'COUNT', 1)[1]\n"
    "  for _, item in pairs({needed, unread}) do\n"
    "    if not oldest or precedes(item[1], oldest) then oldest = item[1] end\n"
    "  end\n"
    "end\n"
    "local rule, bound = oldest and 'MINID' or 'MAXLEN', oldest or 0\n"
    "if redis.call('XTRIM', stream, rule, '~', bound, 'LIMIT', 1000000) < 500000 then\n"
    "  redis.call('XTRIM', stream, rule, bound)\n"
    "end\n"
    "if not before or redis.call('XLEN', stream) == before.length then return 0 end\n"
    "local after = describe(stream)\n"
    "for _, g in ipairs(groups) do\n"
    "  local last = g['last-delivered-id']\n"
    "  local place = not precedes(last, before.oldest) and place_of(after, last)\n"
    "  if place then set_place(stream, g, place) end\n"
    "end\n"
    "return 0\n";

/* One hash has the fields "worker NAME" = "EXPIRY RIVALS" and "stream NAME" = the worker that holds it. When
 * the hash is lost, a holder may still be at work, so "lost NAME" = "EXPIRY -" keeps its stream for it. The
 * consumers of a group share the hash, so it counts as lost if it knows no worker for these streams.
 *
 * The hash must have no time to live, or the volatile-* policies would evict it. Version 1.0 sets one, and its
 * ACL lacks PERSIST, so the hash is deleted and written again. Deleting first also lets the script write on a
 * server that is out of memory. */
static const char lease_script[] =
    "local key, me, rivals, lifetime, wishes = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]\n"
    "local registered, streams = ARGV[5] == '1', {}\n"
    "for i = 1, #wishes do streams[i] = ARGV[5 + i] end\n"
    "local time = redis.call('TIME')\n"
    "local now = time[1] * 1000 + math.floor(time[2] / 1000)\n"
    "local fields, alive, load, holders, lost = redis.call('HGETALL', key), {}, {}, {}, {}\n"
    "local stale, known = {'worker ' .. me}, false\n"
    "for i = 1, #fields, 2 do\n"
    "  local kind, name = string.match(fields[i], '^(%a+) (.*)$')\n"
    "  local expiry, its_rivals = string.match(fields[i + 1], '^(%d+) (.*)$')\n"
    "  local current = expiry and tonumber(expiry) > now\n"
    "  stale[#stale + 1] = fields[i]\n"
    "  known = known or (kind == 'worker' and its_rivals == rivals)\n"
    "  if kind == 'stream' then\n"
    "    holders[name] = fields[i + 1]\n"
    "  elseif kind == 'lost' and current then\n"
    "    lost[name] = fields[i + 1]\n"
    "  elseif kind == 'worker' and current then\n"
    "    alive[name] = fields[i + 1]\n"
    "    if its_rivals == rivals and name ~= me then load[name] = 0 end\n"
    "  end\n"
    "end\n"
    "for stream, holder in pairs(holders) do\n"
    "  if not alive[holder] then\n"
    "    holders[stream] = nil\n"
    "  elseif load[holder] then\n"
    "    load[holder] = load[holder] + 1\n"
    "  end\n"
    "end\n"
    "local was_lost = rivals ~= '' and (not known or (registered and not alive[me]))\n"
    "local workers, least, mine, free, results = 1, math.huge, 0, 0, {}\n"
    "for _, count in pairs(load) do workers, least = workers + 1, math.min(least, count) end\n"
    "local function hold(i) holders[streams[i]], results[i], mine = me, 'h', mine + 1 end\n"
    "for i, stream in ipairs(streams) do\n"
    "  local holder, wish = holders[stream], wishes:sub(i, i)\n"
    "  results[i] = '-'\n"
    "  if was_lost then lost[stream] = string.format('%.0f -', now + lifetime) end\n"
    "  if holder or wish == 'h' or wish == 'a' then lost[stream] = nil end\n"
    "  if wish == '-' then\n"
    "    if holder == me then holders[stream] = nil end\n"
    "  elseif holder == me or (not holder and wish == 'h') then\n"
    "    hold(i)\n"
    "  end\n"
    "end\n"
    "for i, stream in ipairs(streams) do\n"
    "  if wishes:sub(i, i) ~= '-' and not holders[stream] and not lost[stream] then\n"
    "    if mine < math.floor(#wishes / workers) or mine <= least then hold(i) else free = free + 1 end\n"
    "  end\n"
    "end\n"
    "local fair = math.ceil(#wishes / workers)\n"
    "if mine == fair and free == 0 and mine > least + 1 then fair = fair - 1 end\n"
    "for i = #wishes, 1, -1 do\n"
    "  if results[i] == 'h' and mine > fair and rivals ~= '' then results[i], mine = 's', mine - 1 end\n"
    "end\n"
    "alive[me] = (rivals ~= '' or mine > 0) and string.format('%.0f %s', now + lifetime, rivals) or nil\n"
    "local fresh = {}\n"
    "for kind, values in pairs(next(alive) and {worker = alive, stream = holders, lost = lost} or {}) do\n"
    "  for name, value in pairs(values) do fresh[#fresh + 1], fresh[#fresh + 2] = kind .. ' ' .. name, value end\n"
    "end\n"
    "local function in_parts(command, words)\n"
    "  for i = 1, #words, 1000 do redis.call(command, key, unpack(words, i, math.min(i + 999, #words))) end\n"
    "end\n"
    "in_parts('HDEL', stale)\n"
    "in_parts('HSET', fresh)\n"
    "return table.concat(results) .. (workers == 1 and 'a' or '')\n";

/* clang-format on */

typedef enum script {
    CLAIM,
    RENEW,
    HAND_BACK,
    GROUP_STATS,
    LAG,
    TRIM,
    LEASE,
    CREATE_AT_END
} script;

static const char *const texts[] = {
    [CLAIM] = claim_script,
    [RENEW] = renew_script,
    [HAND_BACK] = hand_back_script,
    [GROUP_STATS] = group_stats_script,
    [LAG] = lag_script,
    [TRIM] = trim_script,
    [LEASE] = lease_script,
    [CREATE_AT_END] = create_at_end_script,
};

static void begin(tide_redis_call *call, script which, const char *key, size_t more)
{
    tide_redis_route *route = call->route;
    call->evalsha = (route->cached_scripts & 1U << which) && !route->evalsha_denied;
    route->cached_scripts |= 1U << which;
    tide_redis_command(call->out, call->evalsha ? "EVALSHA" : "EVAL", 3 + more);
    if (call->evalsha) {
        char hex[TIDE_REDIS_SHA1_SIZE];
        tide_redis_sha1(tide_text(texts[which]), hex);
        tide_redis_put(call->out, (tide_bytes){hex, sizeof hex});
    } else {
        tide_redis_put_text(call->out, texts[which]);
    }
    tide_redis_put_number(call->out, 1);
    tide_redis_put_text(call->out, key);
}

static void begin_as(tide_redis_call *call, script which, const tide_redis_member *member, size_t more)
{
    begin(call, which, member->stream, 2 + more);
    tide_redis_put_text(call->out, member->group);
    tide_redis_put_text(call->out, member->name);
}

void tide_redis_script_claim(tide_redis_call *call, const tide_redis_member *member,
                             const tide_redis_claim *claim)
{
    begin_as(call, CLAIM, member, 5);
    tide_redis_put_after_id(call->out, claim->after);
    tide_redis_put_number(call->out, claim->own);
    tide_redis_put_number(call->out, (uint64_t)claim->min_idle_ms);
    tide_redis_put_number(call->out, claim->count);
    tide_redis_put_number(call->out, claim->bytes);
}

void tide_redis_script_renew(tide_redis_call *call, const tide_redis_member *member, size_t count)
{
    begin_as(call, RENEW, member, count);
}

void tide_redis_script_hand_back(tide_redis_call *call, const tide_redis_member *member)
{
    begin_as(call, HAND_BACK, member, 0);
}

void tide_redis_script_group_stats(tide_redis_call *call, const tide_redis_member *member,
                                   int64_t forget_after_ms, tide_position trim_checked_id)
{
    begin_as(call, GROUP_STATS, member, 2);
    tide_redis_put_number(call->out, (uint64_t)forget_after_ms);
    tide_redis_put_id(call->out, trim_checked_id);
}

void tide_redis_script_create_at_end(tide_redis_call *call, const tide_redis_member *member)
{
    begin_as(call, CREATE_AT_END, member, 0);
}

void tide_redis_script_lag(tide_redis_call *call, const char *stream, const char *group,
                           bool starts_at_latest, size_t max_counted)
{
    begin(call, LAG, stream, 3);
    tide_redis_put_text(call->out, group);
    tide_redis_put_number(call->out, starts_at_latest);
    tide_redis_put_number(call->out, max_counted);
}

void tide_redis_script_trim(tide_redis_call *call, const char *stream)
{
    begin(call, TRIM, stream, 0);
}

void tide_redis_script_lease(tide_redis_call *call, const tide_redis_lease_request *request)
{
    size_t count = strlen(request->wanted);
    begin(call, LEASE, request->key, 5 + count);
    tide_redis_put_text(call->out, request->owner_id);
    tide_redis_put_text(call->out, request->peer_set);
    tide_redis_put_number(call->out, (uint64_t)request->lifetime_ms);
    tide_redis_put_text(call->out, request->wanted);
    tide_redis_put_number(call->out, request->registered);
    for (size_t i = 0; i < count; i++)
        tide_redis_put_text(call->out, request->streams[i]);
}
