files["scripts/post_jobs.lua"] = { globals = { "init", "request", "done" }, read_globals = { "wrk" } }
files["scripts/least_loaded.lua"] = { read_globals = { "redis", "KEYS", "ARGV" } }
files["scripts/next_job.lua"] = { read_globals = { "redis", "ARGV" } }
files["scripts/end_and_place.lua"] = { read_globals = { "redis", "ARGV" } }
