local function padded(id) return (string.gsub(id, '%d+', function(n) return ('0'):rep(20 - #n) .. n end)) end
local function precedes(id, other) return padded(id) < padded(other) end

local function stream_info(stream)
    local info = redis.call('XINFO', 'STREAM', stream)
    for i = 1, #info, 2 do info[info[i]] = info[i + 1] end
    info.oldest, info.newest = info['first-entry'] and info['first-entry'][1], info['last-generated-id']
    return info
end

-- How many entries were ever added up to the id `last`. The stream shows that only for an id at its end or
-- before its start. In between, the group's `entries-read` remembers it, from Redis 7.
local function entries_up_to(info, last)
    if last == info.newest then return info['entries-added'] end
    if precedes(last, info.oldest or info.newest) then return info['entries-added'] - info.length end
end

local function has_entries_read(group) return group['entries-read'] ~= nil end

local function set_entries_read(stream, group, count)
    return not redis.pcall('XGROUP', 'SETID', stream, group.name, group['last-delivered-id'],
                           'ENTRIESREAD', count).err
end
