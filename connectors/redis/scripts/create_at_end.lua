-- Creates the group ARGV[1] at the stream's end. Returns {how many entries it skips; the last of them, if any}.
redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], '$', 'MKSTREAM')
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
return {redis.call('XLEN', KEYS[1]), newest and newest[1]}
