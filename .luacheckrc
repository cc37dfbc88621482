files["scripts/benchmarks/lua/post_jobs.lua"] = { globals = { "init", "request", "done" }, read_globals = { "wrk" } }
files["scripts/benchmarks/lua/least_loaded.lua"] = { read_globals = { "redis", "KEYS", "ARGV" } }
files["scripts/benchmarks/lua/next_job.lua"] = { read_globals = { "redis", "ARGV" } }
files["scripts/benchmarks/lua/end_and_place.lua"] = { read_globals = { "redis", "ARGV" } }
