local function entry_size(entry)
    local bytes = 0
    for _, part in ipairs(entry[2]) do bytes = bytes + #part end
    return bytes
end
