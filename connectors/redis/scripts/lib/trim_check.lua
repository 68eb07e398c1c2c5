-- Returns {how many entries were trimmed before the group read them, its last delivered id, the oldest id left
-- or nil}, or {0} before Redis 7. `checked_id` is the last delivered id of the previous check, and spares an
-- idle group a write.
--
-- If `entries-read` falls short of the group's position, the difference was trimmed unread, unless an XDEL may
-- explain it. Correcting the count makes sure that only one check reports the loss. Redis 7.0 needs that for
-- two more reasons: its count ignores the gaps that a read passes, and reaches replicas and the append-only
-- file only through SETID.
local function trim_check(stream, group, checked_id)
    if not group or not has_entries_read(group) then return {0} end
    local info, last, read = stream_info(stream), group['last-delivered-id'], group['entries-read']
    local position, deleted = entries_up_to(info, last) or read, info['max-deleted-entry-id']
    local set = position and (position ~= read or last ~= checked_id)
        and set_entries_read(stream, group, position)
    local sure = set and read and last ~= info.newest and (deleted == '0-0' or precedes(deleted, last))
    return {sure and math.max(position - read, 0) or 0, last, info.oldest}
end
