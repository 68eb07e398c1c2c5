-- XINFO gives each item as a flat list of names and values. This makes the values accessible by name.
local function xinfo(...)
    local items = redis.call('XINFO', ...)
    for _, item in ipairs(items) do
        for i = 1, #item, 2 do item[item[i]] = item[i + 1] end
    end
    return items
end

local function find_group(stream, name)
    for _, group in ipairs(xinfo('GROUPS', stream)) do
        if group.name == name then return group end
    end
end
