// The open history: its runs, and its flakiest, slowest and fastest-growing jobs.

import { download, get, remove } from "./api.js";
import { element, fillOrSay, make, on, oneAtATime, row } from "./dom.js";
import { apart, counted, duration } from "./figures.js";
import { opened, pathOf } from "./route.js";
import { drawTrend } from "./trend.js";

/** @import { Run } from "./trend.js" */
/**
 * @typedef {{id: string, size: number, recent?: number[], flaky_runs: number, failed_runs: number, failed_seconds?: number, absent_runs: number}} Job
 * @typedef {{runs: number, jobs: Job[]}} History
 */

const SHOWN = 10;
/** A history changes seldom, and ranking a large one takes a while. */
const REFRESH_MS = 5000;

let drawnAt = -Infinity;

/** @type {(job: Job) => string} */
const nameOf = ({ id, absent_runs }) => (absent_runs > 0 ? `${id} (not in the last ${absent_runs > 1 ? `${absent_runs} runs` : "run"})` : id);

/** @type {(job: Job) => string} */
const timeOf = ({ size, failed_seconds = 0 }) => (failed_seconds > size ? `fails after ${duration(failed_seconds)}` : duration(size));

export const refreshHistory = oneAtATime(async () => {
  const [name, ranked] = [opened("history"), `${pathOf("history")}?limit=${SHOWN}&sort=`];
  if (!name || performance.now() - drawnAt < REFRESH_MS) return;
  /** @type {[History, History, History, {runs: Run[]}]} */
  const [flakiest, slowest, grown, { runs }] =
    await Promise.all([get(`${ranked}flaky`), get(`${ranked}slowest`), get(`${ranked}growth`), get(`${pathOf("history")}/runs`)]);
  if (name !== opened("history")) return;
  element("history-title").textContent = name;
  element("history-facts").textContent = counted(slowest.runs, "run");
  drawTrend(runs);
  fillOrSay("flakiest", flakiest.jobs.map((job) => row([nameOf(job), job.flaky_runs, job.failed_runs])), "None.");
  fillOrSay("slowest", slowest.jobs.map((job) => row([nameOf(job), make("td", timeOf(job))])), "None.");
  fillOrSay("grown", grown.jobs.map((job) => {
    const { recent = [] } = job;
    return row([nameOf(job), make("td", apart(recent, duration).join(" → "), "wraps"), make("td", `+${duration(recent[recent.length - 1] - recent[0])}`)]);
  }), "None.");
  element("history").hidden = false;
  drawnAt = performance.now();
});

addEventListener("hashchange", () => (drawnAt = -Infinity));
on("history-csv", "click", () => download(pathOf("history"), opened("history")));
on("history-delete", "click", () => remove(pathOf("history"), `Delete the history ${opened("history")} and all its durations?`));
