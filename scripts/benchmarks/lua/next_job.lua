-- For Redis: what one would write instead of a queue of this service. The worker ARGV[1] finishes
-- the job ARGV[2], if any, and leases the longest that is left for a minute.

if ARGV[2] ~= "" and redis.call("ZREM", "leases", ARGV[2]) == 1 then
  redis.call("HSET", "done", ARGV[2], ARGV[1])
end
local job = redis.call("ZPOPMAX", "queued")[1]
if job then
  redis.call("ZADD", "leases", redis.call("TIME")[1] + 60, job)
end
return job
