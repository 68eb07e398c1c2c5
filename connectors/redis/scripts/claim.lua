-- Claims pending entries in order, up to `count` of them or `room` bytes; the last entry may pass that size.
-- XAUTOCLAIM would tell neither the delivery count nor the owner, and has no limit in bytes.
--
-- `own` is an own_entries of claim.c. Returns {the id to go on after, or '' at the end; entries}. An entry is
-- {id; fields, or nil if it was deleted; earlier deliveries that ended in silence; 1 if its owner went silent}.
--include entry_size
local stream, group, me = KEYS[1], ARGV[1], ARGV[2]
local after, own, min_idle = ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local count, room = tonumber(ARGV[6]), tonumber(ARGV[7])

local pending = redis.call('XPENDING', stream, group, 'IDLE', own > 0 and 0 or ARGV[5], after, '+', 250)
local function oldest_of(owner) return redis.call('XPENDING', stream, group, '-', '+', 1, owner)[1][1] end
local entries = {}
for i, item in ipairs(pending) do
    local id, owner, idle, deliveries = unpack(item)
    -- An entry that XNACK has released has the owner '' and no idle time.
    local due = owner == '' or idle >= min_idle or (own > 0 and owner == me)
    -- Renewals leave an owner's entries with different idle times, so each waits for those before it.
    if due and (owner == me or owner == '' or oldest_of(owner) == id) then
        local went_silent = owner ~= me and owner ~= '' and owner ~= 'tidemill-returned'
        -- XNACK's FATAL mode sets the highest count there is, which a Lua number cannot hold.
        if deliveries > 2^53 then deliveries = 1 end
        deliveries = math.max(deliveries, 1) + ((went_silent or (own == 2 and owner == me)) and 1 or 0)
        local entry = redis.call('XCLAIM', stream, group, me, 0, id, 'RETRYCOUNT', deliveries)[1]
        if entry and entry[2] then
            room = room - entry_size(entry)
        else
            redis.call('XACK', stream, group, id)
        end
        entries[#entries + 1] = {id, entry and entry[2] or false, deliveries - 1, went_silent and 1 or 0}
    end
    if room <= 0 or #entries == count or i == 250 then return {id, entries} end
end
return {'', entries}
