// The open queue: its progress, its timeline, where the time went, and its jobs.

import { download, get, remove, search } from "./api.js";
import { barCell, element, fill, fillOrSay, find, input, make, on, oneAtATime, row, stateCell } from "./dom.js";
import { refreshFailures } from "./failures.js";
import { apart, counted, duration, percent } from "./figures.js";
import { noticesOf } from "./notices.js";
import { linkTo, opened, parameters, pathOf, withParameters } from "./route.js";
import { timelineOn } from "./timeline.js";

/** @import { Timeline } from "./timeline.js" */
/**
 * @typedef {{id: string, verdict: string | null, open: boolean, history: string | null, worker_count: number,
 *   seconds_left: number | null, counts: Record<string, number>, reruns: number, error_count: number,
 *   errors: {worker: string, message: string}[], abandoned?: boolean, seconds?: number,
 *   workers: {name: string, lost: number, running?: {id: string, seconds: number}}[],
 *   build?: {run: string | null, commit: string | null, branch: string | null}}} Queue
 * @typedef {{workers: number, seconds: number, lower_bound: number, ratio: number, fixed_split_seconds: number,
 *   set_up_seconds: number, collection_seconds: number, teardown_seconds: number,
 *   time: Record<string, number>, too_long: {id: string, seconds: number}[]}} Result
 * @typedef {{id: string, state: string, attempts: number, worker: string | null, seconds: number | null,
 *   estimate: number, from_history: boolean, flaky: boolean, failed_on: string[], lost_on?: string[], message: string | null}} Job
 */

const PAGE = 25;
const MOST = 10_000;
const USES_OF_TIME = {
  work: "Jobs",
  set_up: "Fixtures that a worker sets up once",
  start_up: "Start-ups",
  repeated: "Lost or repeated jobs",
  late_start: "Workers starting late",
  waiting: "Waiting between jobs",
  idle_at_end: "Idle at the end",
};

const drawTimeline = timelineOn(find("timeline", HTMLCanvasElement));
let [drawn, listed] = ["", PAGE];

/** @type {(queue: Queue) => number} */
const jobCount = ({ counts }) => Object.values(counts).reduce((sum, count) => sum + count);

/** @type {(queue: Queue) => string} */
export function stateOf(queue) {
  if (queue.verdict && jobCount(queue) + queue.error_count === 0) return "no jobs";
  if (queue.abandoned) return "workers gone";
  return queue.verdict ?? (queue.open ? "open" : "running");
}

/** @type {(queue: Queue) => string[]} */
export const buildOf = ({ build }) =>
  [build?.branch, build?.commit?.slice(0, 10), build?.run && `run ${build.run}`].filter(Boolean).map(String);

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
    const notices = await noticesOf(queue, result, timeline);
    if (id !== opened("queue")) return;
    fill("notices", notices.map((text) => make("p", text, "notice")));
    element("queue").hidden = false;
    drawProgress(queue, result);
    drawCauses(result);
    const end = timeline.seconds + (queue.seconds_left ?? 0);
    drawTimeline({ timeline, end, bound: queue.verdict ? result.lower_bound : 0, format: duration });
    drawn = state;
  }
});

/** @type {(queue: Queue, result: Result) => void} */
function drawProgress(queue, result) {
  const { id, verdict, history, counts, worker_count, seconds_left, reruns } = queue;
  const total = jobCount(queue);
  const states = Object.entries(counts).filter(([, count]) => count > 0);
  const facts = [...buildOf(queue), counted(Math.max(worker_count, result.workers), "worker"), ...states.map(([state, count]) => `${count.toLocaleString("en")} ${state}`)];
  if (reruns > 0) facts.push(`${counted(reruns, "rerun")}${reruns > 1 ? ", the last" : ""} on ${counted(worker_count, "worker")}`);
  element("queue-title").textContent = id;
  Object.assign(element("queue-history"), { hidden: !history, href: linkTo("history", history ?? "") });
  element("queue-facts").textContent = facts.join(" · ");
  Object.assign(element("verdict"), { textContent: stateOf(queue), className: `badge ${stateOf(queue)}` });
  Object.assign(element("progress"), { hidden: Boolean(verdict), max: total || 1, value: total - counts.queued - counts.leased });
  // Every schedule would collect and tear down, so all three figures have that.
  const around = result.collection_seconds + result.teardown_seconds;
  const times = [result.seconds, result.lower_bound, result.fixed_split_seconds].map((seconds) => around + seconds);
  const [taken, bound, split] = apart(verdict ? times : [times[0]], duration);
  element("taken").textContent = taken;
  element("left-label").textContent = verdict ? "Over the lower bound" : "Time left, roughly";
  const left = seconds_left === null || queue.abandoned ? "–" : duration(seconds_left);
  element("left").textContent = verdict ? apart([Math.max(0, times[0] / times[1] - 1 || 0), 0], percent)[0] : left;
  element("queue-bound").textContent = bound ?? "–";
  element("split").textContent = split ?? "–";
}

/**
 * The workers' time is shown as that of an average worker, so that the parts add up to the time taken.
 * @type {(result: Result) => void}
 */
function drawCauses({ time, seconds, set_up_seconds, collection_seconds, teardown_seconds }) {
  const share = seconds / (Object.values(time).reduce((sum, part) => sum + part) || 1);
  /** @type {Record<string, number>} */
  const uses = { ...time, set_up: set_up_seconds, start_up: Math.max(0, time.start_up - set_up_seconds) };
  /** @type {[string, number][]} */
  const ofWorkers = Object.entries(USES_OF_TIME).map(([use, label]) => [label, share * uses[use]]);
  const parts = new Map([["Start and collection", collection_seconds], ...ofWorkers, ["Teardown", teardown_seconds]]);
  const total = collection_seconds + seconds + teardown_seconds || 1;
  fill("causes", [...parts].filter(([, part]) => part > 0).map(([label, part]) =>
    row([label, make("td", duration(part)), make("td", percent(part / total)), barCell(part / total)])));
}

const refreshJobs = oneAtATime(async () => {
  if (!opened("queue")) return;
  const [text, slowest_first] = [parameters().get("search") ?? "", input("slowest-first").checked ? "true" : ""];
  /** @type {{found: Job[], next_cursor: string | null}} */
  const page = await search(`${pathOf("queue")}/jobs`, "jobs", text, { limit: String(listed), slowest_first });
  fillOrSay("queue-jobs", page.found.map((job) => {
    const seconds = make("td", job.seconds === null ? "" : duration(job.seconds));
    return row([job.id, stateCell(job.flaky ? "flaky" : job.state), job.worker ?? "", job.attempts, seconds]);
  }), text && "No job has that in its id.");
  element("more-jobs").hidden = page.next_cursor === null || listed >= MOST;
});

/** @type {() => void} */
function forgetTheLastQueue() {
  drawn = "";
  listed = PAGE;
  input("slowest-first").checked = false;
  input("queue-search").value = parameters().get("search") ?? "";
}

forgetTheLastQueue();
addEventListener("hashchange", forgetTheLastQueue);
on("queue-search", "input", () => {
  history.replaceState(null, "", withParameters(linkTo("queue", opened("queue")), { search: input("queue-search").value }));
  return refreshJobs();
});
on("slowest-first", "change", refreshJobs);
on("more-jobs", "click", () => {
  listed = Math.min(MOST, 4 * listed);
  return refreshJobs();
});
on("queue-csv", "click", () => download(`${pathOf("queue")}/jobs`, opened("queue")));
on("queue-delete", "click", () => remove(pathOf("queue"), `Delete the queue ${opened("queue")}? Its workers will fail.`));
