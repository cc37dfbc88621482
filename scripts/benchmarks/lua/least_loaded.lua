-- For Redis: what one would write instead of this service. It puts a job on the least loaded
-- machine of the sorted set KEYS[1], and logs the placement in the list KEYS[1]:log.

local machine = redis.call("ZRANGE", KEYS[1], 0, 0)[1]
local load = redis.call("ZINCRBY", KEYS[1], ARGV[1], machine)
local count = redis.call("RPUSH", KEYS[1] .. ":log", machine .. " " .. ARGV[1])
return { count - 1, machine, load }
