-- Moves some of this consumer's pending entries to 'tidemill-returned', with a delivery time of long ago, so
-- that others can claim them at once. Deletes the consumer when it has none left.
--
-- Returns {1 if there may be more; how many had been deleted; after the last, the result of a trim_check}.
--include xinfo entries_read trim_check
local stream, group, me = KEYS[1], ARGV[1], ARGV[2]
local ids = {}
for i, item in ipairs(redis.call('XPENDING', stream, group, '-', '+', 2000, me)) do ids[i] = item[1] end
local count = #ids
if count == 0 then
    redis.pcall('XGROUP', 'DELCONSUMER', stream, group, me)
    return {0, 0, trim_check(stream, find_group(stream, group))}
end
ids[count + 1], ids[count + 2], ids[count + 3] = 'TIME', 1, 'JUSTID'
return {1, count - #redis.call('XCLAIM', stream, group, 'tidemill-returned', 0, unpack(ids))}
