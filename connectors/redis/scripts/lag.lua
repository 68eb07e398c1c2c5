-- Returns how many entries the group ARGV[1] has yet to finish; 0 is always exact. ARGV[2] is 1 if a missing
-- group would start at the stream's end, and ARGV[3] is the most entries to count one by one.
--include xinfo entry_size group_lag
return group_lag(KEYS[1], ARGV[1], ARGV[2] == '1', tonumber(ARGV[3]))
