-- The Redis connector's scripts run in the server's Lua 5.1.
std = "lua51"
read_globals = {"redis", "KEYS", "ARGV"}
max_line_length = 115

-- The build joins each script with the files of lib/ that it includes, so their functions look undefined where
-- they are called, and unused where they are defined.
local shared = {"xinfo", "find_group", "entry_size", "group_lag", "precedes", "stream_info", "entries_up_to",
                "has_entries_read", "set_entries_read", "trim_check"}
ignore = {}
for _, name in ipairs(shared) do
    table.insert(read_globals, name)
    table.insert(ignore, "211/" .. name)
end
