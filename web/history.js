// The open history: its slowest jobs, and those that grew.

import { download, get, remove } from "./api.js";
import { counted, duration, element, make, on, oneAtATime, row } from "./dom.js";
import { opened, pathOf } from "./route.js";

/** @typedef {{runs: number, jobs: {id: string, size: number, recent: number[]}[]}} History */

const SHOWN = 15;
/** A history changes seldom, and ranking a large one takes a while. */
const REFRESH_MS = 5000;

let drawnAt = -Infinity;

export const refreshHistory = oneAtATime(async () => {
  const [name, ranked] = [opened("history"), `${pathOf("history")}?limit=${SHOWN}&sort=`];
  if (!name || performance.now() - drawnAt < REFRESH_MS) return;
  /** @type {[History, History]} */
  const [slowest, grown] = await Promise.all([get(`${ranked}slowest`), get(`${ranked}growth`)]);
  if (name !== opened("history")) return;
  element("history-title").textContent = name;
  element("history-facts").textContent = counted(slowest.runs, "run");
  element("slowest").replaceChildren(...slowest.jobs.map((job) => row([job.id, make("td", duration(job.size))])));
  element("grown").replaceChildren(...grown.jobs.map(({ id, recent }) => {
    const growth = recent[recent.length - 1] - recent[0];
    return row([id, make("td", recent.map(duration).join(" → "), "wraps"), make("td", `+${duration(growth)}`)]);
  }));
  element("history").hidden = false;
  drawnAt = performance.now();
});

addEventListener("hashchange", () => (drawnAt = -Infinity));
on("history-csv", "click", () => download(pathOf("history"), opened("history")));
on("history-delete", "click", () => remove(pathOf("history"), `Delete the history ${opened("history")} and all its durations?`));
