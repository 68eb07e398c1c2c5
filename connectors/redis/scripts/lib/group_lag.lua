local function time_of(id) return tonumber(string.match(id, '%d+')) end

-- The server's own figure, `known`, is missing before Redis 7 and after a deletion, and too high after a trim.
-- Without it, up to `limit` entries are counted and the rest is estimated from their times.
local function count_unread(stream, length, last, known, limit)
    if #redis.call('XRANGE', stream, '(' .. last, '+', 'COUNT', 1) == 0 then return 0 end
    if #redis.call('XRANGE', stream, '-', last, 'COUNT', 1) == 0 then return length end
    if known and known > 0 then return math.min(known, length) end

    local counted, bytes, reached = 0, 0, last
    while counted < limit and bytes < limit * 1000 do
        local step = math.min(counted + 1, 100)
        local entries = redis.call('XRANGE', stream, '(' .. reached, '+', 'COUNT', step)
        if #entries == 0 then return counted end
        counted, bytes = counted + #entries, bytes + #entries * entry_size(entries[1])
        reached = entries[#entries][1]
    end
    local newest = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1][1]
    local ratio = (time_of(newest) - time_of(last) + 1) / (time_of(reached) - time_of(last) + 1)
    return math.min(math.floor(counted * ratio), length)
end

local function group_lag(stream, name, from_latest, limit)
    local length = redis.call('XLEN', stream)
    if length == 0 then return 0 end
    local group = find_group(stream, name)
    if not group then return from_latest and 0 or length end
    return group.pending + count_unread(stream, length, group['last-delivered-id'], group.lag, limit)
end
