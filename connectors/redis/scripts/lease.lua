-- Renews, acquires and releases the leases of the worker `me`. Workers that read the same streams have the same
-- `peer_set`; one that is stopping gives ''. `registered` says that its last request has yet to expire.
--
-- `wanted` has a character for each stream: '-' releases the lease, 'h' keeps it, and 'w' acquires it if it is
-- free and this worker's turn. 'a' is like 'w', and says that no other consumer is alive to hold a lost lease.
-- Returns a character for each stream: '-' if it is not this worker's, 'h' if it is, and 's' if it is but another
-- worker has fewer. An 'a' follows if there are no peers.
--
-- The hash has the fields "worker NAME" = "EXPIRY PEER_SET" and "stream NAME" = the worker that holds it.
local key, me, peer_set, lifetime, wanted = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local registered, streams = ARGV[5] == '1', {}
for i = 1, #wanted do streams[i] = ARGV[5 + i] end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- Read the hash, leave out what has expired, and count each peer's leases in `load`.
local fields, alive, load, holders, lost = redis.call('HGETALL', key), {}, {}, {}, {}
local old_names, peer_set_known = {'worker ' .. me}, false
for i = 1, #fields, 2 do
    local kind, name = string.match(fields[i], '^(%a+) (.*)$')
    local expiry, its_peer_set = string.match(fields[i + 1], '^(%d+) (.*)$')
    local current = expiry and tonumber(expiry) > now
    old_names[#old_names + 1] = fields[i]
    peer_set_known = peer_set_known or (kind == 'worker' and its_peer_set == peer_set)
    if kind == 'stream' then
        holders[name] = fields[i + 1]
    elseif kind == 'lost' and current then
        lost[name] = fields[i + 1]
    elseif kind == 'worker' and current then
        alive[name] = fields[i + 1]
        if its_peer_set == peer_set and name ~= me then load[name] = 0 end
    end
end
for stream, holder in pairs(holders) do
    if not alive[holder] then
        holders[stream] = nil
    elseif load[holder] then
        load[holder] = load[holder] + 1
    end
end

-- When the server has lost the hash, a holder may still be at work, so "lost NAME" = "EXPIRY -" reserves its
-- stream. All consumers of a group share the hash, so it counts as lost if it has no worker for these streams.
local was_lost = peer_set ~= '' and (not peer_set_known or (registered and not alive[me]))
local workers, least_load, mine, free, results = 1, math.huge, 0, 0, {}
for _, count in pairs(load) do workers, least_load = workers + 1, math.min(least_load, count) end
local function hold(i) holders[streams[i]], results[i], mine = me, 'h', mine + 1 end

-- Renew and release.
for i, stream in ipairs(streams) do
    local holder, want = holders[stream], wanted:sub(i, i)
    results[i] = '-'
    if was_lost then lost[stream] = string.format('%.0f -', now + lifetime) end
    if holder or want == 'h' or want == 'a' then lost[stream] = nil end
    if want == '-' then
        if holder == me then holders[stream] = nil end
    elseif holder == me or (not holder and want == 'h') then
        hold(i)
    end
end

-- Acquire free leases up to an even share, and mark those beyond it.
for i, stream in ipairs(streams) do
    if wanted:sub(i, i) ~= '-' and not holders[stream] and not lost[stream] then
        if mine < math.floor(#wanted / workers) or mine <= least_load then hold(i) else free = free + 1 end
    end
end
local share = math.ceil(#wanted / workers)
if mine == share and free == 0 and mine > least_load + 1 then share = share - 1 end
for i = #wanted, 1, -1 do
    if results[i] == 'h' and mine > share and peer_set ~= '' then results[i], mine = 's', mine - 1 end
end

-- The hash must have no time to live, or the volatile-* policies would evict it. Version 1.0 sets one, and its
-- ACL lacks PERSIST, so the hash is deleted and written again. Deleting first also lets the script write on a
-- server that is out of memory.
alive[me] = (peer_set ~= '' or mine > 0) and string.format('%.0f %s', now + lifetime, peer_set) or nil
local new = {}
for kind, values in pairs(next(alive) and {worker = alive, stream = holders, lost = lost} or {}) do
    for name, value in pairs(values) do new[#new + 1], new[#new + 2] = kind .. ' ' .. name, value end
end
local function in_parts(command, words)
    for i = 1, #words, 1000 do redis.call(command, key, unpack(words, i, math.min(i + 999, #words))) end
end
in_parts('HDEL', old_names)
in_parts('HSET', new)
return table.concat(results) .. (workers == 1 and 'a' or '')
