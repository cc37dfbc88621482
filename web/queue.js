// The open queue: its progress, its timeline, where the time went, and its jobs.

import { download, get, remove } from "./api.js";
import { counted, duration, element, find, input, make, on, oneAtATime, row, stateCell } from "./dom.js";
import { refreshFailures } from "./failures.js";
import { linkTo, opened, parameters, pathOf, withParameters } from "./route.js";
import { timelineOn } from "./timeline.js";

/** @import { Timeline } from "./timeline.js" */
/**
 * @typedef {{id: string, verdict: string | null, open: boolean, history: string | null, worker_count: number,
 *   seconds_left: number | null, counts: Record<string, number>, reruns: number, error_count: number,
 *   errors: {worker: string, message: string}[]}} Queue
 * @typedef {{seconds: number, lower_bound: number, ratio: number, fixed_split_seconds: number,
 *   time: Record<string, number>, too_long: {id: string, seconds: number}[]}} Result
 * @typedef {{id: string, state: string, attempts: number, worker: string | null, seconds: number | null,
 *   flaky: boolean, failed_on: string[], message: string | null}} Job
 */

const PAGE = 25;
const MOST = 10_000;
const USES_OF_TIME = {
  work: "Jobs",
  start_up: "Start-ups",
  repeated: "Lost or repeated jobs",
  late_start: "Workers starting late",
  waiting: "Waiting between jobs",
  idle_at_end: "Idle at the end",
};

const drawTimeline = timelineOn(find("timeline", HTMLCanvasElement));
let [drawn, listed] = ["", PAGE];

export const refreshQueue = oneAtATime(async () => {
  const [id, path] = [opened("queue"), pathOf("queue")];
  if (!id) return;
  /** @type {Queue} */
  const queue = await get(path);
  const state = JSON.stringify(queue);
  // The bars of running jobs grow although nothing else changes.
  if (state !== drawn || queue.counts.leased > 0) {
    /** @type {[Result, Timeline, void, void]} */
    const [result, timeline] = await Promise.all([get(`${path}/result`), get(`${path}/timeline`), refreshJobs(), refreshFailures(queue)]);
    if (id !== opened("queue")) return;
    element("queue").hidden = false;
    drawProgress(queue, result);
    drawCauses(result);
    const end = timeline.seconds + (queue.seconds_left ?? 0);
    drawTimeline({ timeline, end, bound: queue.verdict ? result.lower_bound : 0, format: duration });
    drawn = state;
  }
});

/** @type {(queue: Queue, result: Result) => void} */
function drawProgress({ id, verdict, open, history, counts, worker_count, seconds_left, reruns }, result) {
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  const states = Object.entries(counts).filter(([, count]) => count > 0);
  const facts = [counted(worker_count, "worker"), ...states.map(([state, count]) => `${count.toLocaleString("en")} ${state}`)];
  if (reruns > 0) facts.push(counted(reruns, "rerun"));
  element("queue-title").textContent = id;
  Object.assign(element("queue-history"), { hidden: !history, href: linkTo("history", history ?? "") });
  element("queue-facts").textContent = facts.join(" · ");
  Object.assign(element("verdict"), { textContent: verdict ?? (open ? "open" : "running"), className: `badge ${verdict ?? ""}` });
  Object.assign(element("progress"), { hidden: Boolean(verdict), max: total || 1, value: total - counts.queued - counts.leased });
  element("taken").textContent = duration(result.seconds);
  element("left-label").textContent = verdict ? "Over the lower bound" : "Time left, roughly";
  const left = seconds_left === null ? "–" : duration(seconds_left);
  element("left").textContent = verdict ? `${(100 * (result.ratio - 1)).toFixed(1)}%` : left;
  element("queue-bound").textContent = verdict ? duration(result.lower_bound) : "–";
  element("split").textContent = verdict ? duration(result.fixed_split_seconds) : "–";
  const long = result.too_long.slice(0, 5).map((job) => `${job.id} (${duration(job.seconds)})`);
  element("too-long").textContent = verdict && long.length ? `Too long to balance, so split them: ${long.join(", ")}` : "";
}

/** @type {(result: Result) => void} */
function drawCauses({ time }) {
  const total = Object.values(time).reduce((sum, seconds) => sum + seconds) || 1;
  element("causes").replaceChildren(...Object.entries(USES_OF_TIME).map(([use, label]) => {
    const [bar, cell, percent] = [make("div", "", "bar"), make("td", "", "wide"), (100 * time[use]) / total];
    bar.style.width = `${percent}%`;
    cell.append(bar);
    return row([label, make("td", duration(time[use])), make("td", `${percent.toFixed(1)}%`), cell]);
  }));
}

const refreshJobs = oneAtATime(async () => {
  if (!opened("queue")) return;
  const query = { search: parameters().get("search") ?? "", limit: String(listed) };
  /** @type {{jobs: Job[], next_cursor: string | null}} */
  const page = await get(withParameters(`${pathOf("queue")}/jobs`, query));
  element("queue-jobs").replaceChildren(...page.jobs.map((job) => {
    const seconds = make("td", job.seconds === null ? "" : duration(job.seconds));
    return row([job.id, stateCell(job.flaky ? "flaky" : job.state), job.worker ?? "", job.attempts, seconds]);
  }));
  element("more-jobs").hidden = page.next_cursor === null || listed >= MOST;
});

/** @type {() => void} */
function forgetTheLastQueue() {
  drawn = "";
  listed = PAGE;
  input("queue-search").value = parameters().get("search") ?? "";
}

forgetTheLastQueue();
addEventListener("hashchange", forgetTheLastQueue);
on("queue-search", "input", () => {
  const search = input("queue-search").value;
  history.replaceState(null, "", withParameters(linkTo("queue", opened("queue")), { search }));
  return refreshJobs();
});
on("more-jobs", "click", () => {
  listed = Math.min(MOST, 4 * listed);
  return refreshJobs();
});
on("queue-csv", "click", () => download(`${pathOf("queue")}/jobs`, opened("queue")));
on("queue-delete", "click", () => remove(pathOf("queue"), `Delete the queue ${opened("queue")}? Its workers will fail.`));
