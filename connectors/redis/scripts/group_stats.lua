-- Shows that this consumer is alive, and deletes consumers that have no entries and have been idle for more
-- than ARGV[3] milliseconds. ARGV[4] is the last delivered id of the previous trim_check.
--
-- Returns {the lag; the least idle time of another consumer, or -1; 1 if nothing is pending or unread; the
-- result of a trim_check}.
--include xinfo entry_size group_lag entries_read trim_check
local stream, group, me = KEYS[1], ARGV[1], ARGV[2]

-- Before Redis 7.2, a read of history resets the consumer's idle time, but a read that finds nothing does not.
redis.call('XREADGROUP', 'GROUP', group, me, 'COUNT', 1, 'STREAMS', stream, '18446744073709551615-0')
local least_idle = -1
for _, other in ipairs(xinfo('CONSUMERS', stream, group)) do
    if other.pending == 0 and other.idle > tonumber(ARGV[3]) then
        redis.pcall('XGROUP', 'DELCONSUMER', stream, group, other.name)
    elseif other.name ~= me and other.name ~= 'tidemill-returned'
        and (least_idle < 0 or other.idle < least_idle) then
        least_idle = other.idle
    end
end

local info = find_group(stream, group)
local last = info['last-delivered-id']
local idle = info.pending == 0 and #redis.call('XRANGE', stream, '(' .. last, '+', 'COUNT', 1) == 0
-- An idle group is spared the check, whose XINFO STREAM copies two entries. Trimming takes the oldest first,
-- so nothing unread is gone while an entry that was read is left.
local unchanged = idle and last == ARGV[4] and redis.call('XLEN', stream) > 0
local gap = unchanged and {0, last} or trim_check(stream, info, ARGV[4])
return {idle and 0 or group_lag(stream, group, false, 1000), least_idle, idle and 1 or 0, gap}
