-- For wrk. Arguments: a text that every answer must hold, and a body to POST or "".
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  expected, wrong = args[1], 0
  if args[2] ~= "" then
    wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", args[2], "text/xml"
  end
end

function response(status, _, body)
  if status ~= 200 or not body:find(expected, 1, true) then wrong = wrong + 1 end
end

function done(summary, latency)
  local wrong = summary.errors.connect + summary.errors.timeout
  for _, thread in ipairs(threads) do wrong = wrong + thread:get("wrong") end
  print(string.format('{"requests": %d, "microseconds": %d, "p50": %d, "p99": %d, "wrong": %d}',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99), wrong))
end
