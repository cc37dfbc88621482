-- For Redis: what one would write instead of a cluster of this service. It ends the job ARGV[1], and
-- places ARGV[2] of size ARGV[3] for ten minutes. The machines of each capacity are a sorted set of loads.

local ended = redis.call("HGET", "jobs", ARGV[1])
if ended then
  local capacity, machine, size = ended:match("(%S+) (%S+) (%S+)")
  redis.call("ZINCRBY", capacity, -size, machine)
  redis.call("HDEL", "jobs", ARGV[1])
  redis.call("ZREM", "expiries", ARGV[1])
end
local known = redis.call("HGET", "jobs", ARGV[2])
if known then
  return redis.status_reply(known:match(" (%S+) "))
end
local least, best, chosen = math.huge, nil, nil
for _, capacity in ipairs(redis.call("LRANGE", "capacities", 0, -1)) do
  local emptiest = redis.call("ZRANGE", capacity, 0, 0, "WITHSCORES")
  local fill = (emptiest[2] + ARGV[3]) / capacity
  if fill < least then
    least, best, chosen = fill, capacity, emptiest[1]
  end
end
redis.call("ZINCRBY", best, ARGV[3], chosen)
redis.call("HSET", "jobs", ARGV[2], best .. " " .. chosen .. " " .. ARGV[3])
redis.call("ZADD", "expiries", redis.call("TIME")[1] + 600, ARGV[2])
return redis.status_reply(chosen)
