-- Deletes the entries that every group has finished; nothing, if there is no group.
--include xinfo entries_read
local stream = KEYS[1]
if redis.call('XLEN', stream) == 0 then return 0 end
local groups = xinfo('GROUPS', stream)
if #groups == 0 then return 0 end
local before = has_entries_read(groups[1]) and stream_info(stream)

local oldest
for _, group in ipairs(groups) do
    local pending = redis.call('XPENDING', stream, group.name, '-', '+', 1)[1]
    local unread = redis.call('XRANGE', stream, '(' .. group['last-delivered-id'], '+', 'COUNT', 1)[1]
    for _, item in pairs({pending, unread}) do
        if not oldest or precedes(item[1], oldest) then oldest = item[1] end
    end
end

-- An exact trim has no limit to its work, so it only clears up after an approximate one.
local rule, bound = oldest and 'MINID' or 'MAXLEN', oldest or 0
if redis.call('XTRIM', stream, rule, '~', bound, 'LIMIT', 1000000) < 500000 then
    redis.call('XTRIM', stream, rule, bound)
end

-- A group that is now before the stream's start gets `entries-read` set: too low a count would look like a loss.
if not before or redis.call('XLEN', stream) == before.length then return 0 end
local after = stream_info(stream)
for _, group in ipairs(groups) do
    local last = group['last-delivered-id']
    local position = not precedes(last, before.oldest) and entries_up_to(after, last)
    if position then set_entries_read(stream, group, position) end
end
return 0
