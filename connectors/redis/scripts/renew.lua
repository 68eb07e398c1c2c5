-- Resets the idle time of the entries in ARGV[3] onward that are still this consumer's. A bare XCLAIM does not
-- look at the owner, and would take back what another consumer has claimed.
--
-- Returns a character for each entry: '.' if it was renewed, 't' if another consumer has taken or finished it,
-- and 'd' if it is in neither the stream nor the pending list.
local stream, group, me = KEYS[1], ARGV[1], ARGV[2]
local results = {}
for i = 3, #ARGV do
    local id = ARGV[i]
    local item = redis.call('XPENDING', stream, group, id, id, 1)[1]
    if not item then
        results[i - 2] = #redis.call('XRANGE', stream, id, id) > 0 and 't' or 'd'
    elseif item[2] ~= me then
        results[i - 2] = 't'
    else
        results[i - 2] = #redis.call('XCLAIM', stream, group, me, 0, id, 'JUSTID') > 0 and '.' or 'd'
    end
end
return table.concat(results)
