// The algorithms side by side, on the open session's jobs or a named instance.

import { get, post } from "./api.js";
import { counted, element, find, make, on, row } from "./dom.js";
import { pathOf } from "./route.js";
import { openSession } from "./session.js";

/** @import { Assignment } from "./api.js" */
/** @typedef {{algorithm: string, given_order_ratio: number, mean_ratio: number, p95_ratio: number}} Ratios */

const INSTANCE_MACHINES = 40;
const MAX_JOBS = 100_000;
/** (jobs + machines) × trials, so that an answer takes a second or two. */
const WORK = 2_000_000;

/** @type {() => Promise<object>} */
async function openJobs() {
  const session = openSession();
  if (!session?.jobs) throw new Error("Open a session that has jobs, or choose a named job set.");
  if (session.jobs > MAX_JOBS) throw new Error(`Use “makespan compare” for more than ${counted(MAX_JOBS, "job")}.`);
  const sizes = [];
  for (let /** @type {string | null} */ cursor = "0"; cursor !== null;) {
    /** @type {{assignments: Assignment[], next_cursor: string | null}} */
    const page = await get(`${pathOf("session", session.id)}/jobs?limit=10000&cursor=${cursor}`);
    sizes.push(...page.assignments.map((job) => job.size));
    cursor = page.next_cursor;
  }
  return { m: session.m, trials: Math.min(100, Math.ceil(WORK / (sizes.length + session.m))), sizes };
}

on("compare", "submit", async () => {
  const askedOn = location.hash;
  const instance = find("job-set", HTMLSelectElement).value;
  /** @type {{jobs: number, trials: number, results: Ratios[]}} */
  const outcome = await post("v1/simulations", instance ? { m: INSTANCE_MACHINES, instance } : await openJobs());
  if (askedOn !== location.hash) return;
  const worst = Math.max(1.001, ...outcome.results.map((result) => result.mean_ratio));
  element("ratios").replaceChildren(...outcome.results.map((result) => {
    const [bar, cell] = [make("div", "", "bar"), make("td", "", "wide")];
    bar.style.width = `${(100 * (result.mean_ratio - 1)) / (worst - 1)}%`;
    cell.append(bar);
    const ratios = [result.given_order_ratio, result.mean_ratio, result.p95_ratio];
    return row([result.algorithm, ...ratios.map((ratio) => make("td", ratio.toFixed(3))), cell]);
  }));
  element("comparison-note").textContent =
    `Makespan over the lower bound for ${counted(outcome.jobs, "job")}, as given and in ${counted(outcome.trials, "shuffle")}. Lower is better.`;
  element("comparison").hidden = false;
});
addEventListener("hashchange", () => (element("comparison").hidden = true));
