// The open history: its runs, and its flakiest, slowest and fastest-growing jobs.

import { download, get, remove } from "./api.js";
import { element, fill, make, on, oneAtATime, row } from "./dom.js";
import { apart, counted, duration } from "./figures.js";
import { opened, pathOf } from "./route.js";
import { drawTrend } from "./trend.js";

/** @import { Run } from "./trend.js" */
/** @typedef {{runs: number, jobs: {id: string, size: number, recent: number[], flaky_runs: number, failed_runs: number}[]}} History */

const SHOWN = 10;
/** A history changes seldom, and ranking a large one takes a while. */
const REFRESH_MS = 5000;

let drawnAt = -Infinity;

/** @type {(id: string, rows: HTMLElement[]) => void} */
const fillOrSayNone = (id, rows) => fill(id, rows.length > 0 ? rows : [row([Object.assign(make("td", "None.", "text quiet"), { colSpan: 3 })])]);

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
  fillOrSayNone("flakiest", flakiest.jobs.map((job) => row([job.id, job.flaky_runs, job.failed_runs])));
  fillOrSayNone("slowest", slowest.jobs.map((job) => row([job.id, make("td", duration(job.size))])));
  fillOrSayNone("grown", grown.jobs.map(({ id, recent }) => {
    const growth = recent[recent.length - 1] - recent[0];
    return row([id, make("td", apart(recent, duration).join(" → "), "wraps"), make("td", `+${apart([growth, 0], duration)[0]}`)]);
  }));
  element("history").hidden = false;
  drawnAt = performance.now();
});

addEventListener("hashchange", () => (drawnAt = -Infinity));
on("history-csv", "click", () => download(pathOf("history"), opened("history")));
on("history-delete", "click", () => remove(pathOf("history"), `Delete the history ${opened("history")} and all its durations?`));
