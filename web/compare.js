// The algorithms side by side, on the open session's jobs, pasted sizes or a named instance.

import { get, post } from "./api.js";
import { barCell, element, fill, find, input, make, on, once, row } from "./dom.js";
import { apart, counted, ratioText } from "./figures.js";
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
  if (!session?.jobs) throw new Error("Open a session that has jobs, or paste sizes, or choose a named job set.");
  if (session.jobs > MAX_JOBS) throw new Error(`Use “makespan compare” for more than ${counted(MAX_JOBS, "job")}.`);
  const sizes = [];
  for (let /** @type {string | null} */ cursor = "0"; cursor !== null;) {
    /** @type {{assignments: Assignment[], next_cursor: string | null}} */
    const page = await get(`${pathOf("session", session.id)}/jobs?limit=10000&cursor=${cursor}`);
    sizes.push(...page.assignments.map((job) => job.size));
    cursor = page.next_cursor;
  }
  return { ...simulationOf(session.m, sizes), initial_loads: session.initial_loads };
}

/** @type {(m: number, sizes: number[]) => object} */
const simulationOf = (m, sizes) => ({ m, trials: Math.min(100, Math.ceil(WORK / (sizes.length + m))), sizes });

/** @type {() => object} */
function pastedJobs() {
  const text = find("pasted-sizes", HTMLTextAreaElement).value.replace(/^\s*\[|\]\s*$/g, "");
  // A column such as 1,5 and 2,25 has decimal commas, or commas for thousands.
  const lines = text.trim().split(/\s*\n\s*/);
  const unclear = lines.length > 1 && lines.find((line) => /^\d+,\d+$/.test(line));
  if (unclear) throw new Error(`“${unclear}” may be one size or two. Write sizes with a decimal point, and no other marks.`);
  const words = text.split(/[\s,;]+/).filter(Boolean);
  const bad = words.find((word) => !/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word));
  if (bad || words.length === 0) throw new Error(`Expected sizes parted by spaces, commas or lines${bad ? `, and got “${bad}”` : ""}.`);
  return simulationOf(input("pasted-m").valueAsNumber, words.map(Number));
}

/** @type {(results: Ratios[], ratioOf: (result: Ratios) => number) => string} */
function bestOf(results, ratioOf) {
  const least = Math.min(...results.map(ratioOf));
  const best = results.filter((result) => ratioOf(result) <= least * (1 + 1e-12));
  return best.length === results.length ? "all are equal" : best.map((result) => result.algorithm).join(", ");
}

/** @type {(outcome: {jobs: number, trials: number, results: Ratios[]}) => void} */
function draw({ jobs, trials, results }) {
  const worst = Math.max(1.001, ...results.map((result) => result.mean_ratio));
  const columns = /** @type {const} */ (["given_order_ratio", "mean_ratio", "p95_ratio"])
    .map((column) => apart(results.map((result) => result[column]), ratioText));
  fill("ratios", results.map(({ algorithm, mean_ratio }, at) =>
    row([algorithm, ...columns.map((texts) => make("td", texts[at])), barCell((mean_ratio - 1) / (worst - 1))])));
  element("winner").textContent =
    `Best on average: ${bestOf(results, (it) => it.mean_ratio)}. Best in the given order: ${bestOf(results, (it) => it.given_order_ratio)}.`;
  element("comparison-note").textContent =
    `Makespan over the lower bound for ${counted(jobs, "job")}, as given and in ${counted(trials, "shuffle")}. Lower is better.`;
  element("comparison").hidden = false;
}

/** @type {() => void} */
function forget() {
  element("comparison").hidden = true;
  element("winner").textContent = "";
}

const choice = find("job-set", HTMLSelectElement);

once("compare", "submit", async () => {
  const [askedOn, instance] = [location.hash, choice.value];
  forget();
  element("winner").textContent = "Comparing…";
  try {
    const body = instance === "pasted" ? pastedJobs() : instance ? { m: INSTANCE_MACHINES, instance } : await openJobs();
    /** @type {Parameters<typeof draw>[0]} */
    const outcome = await post("v1/simulations", body);
    if (askedOn !== location.hash || instance !== choice.value) return;
    draw(outcome);
    if (!instance && openSession()?.initial_loads) element("comparison-note").append(" The machines start with the session's initial loads, which only these algorithms take.");
    if (!instance && !element("exclusions").hidden) element("comparison-note").append(" The session's exclusions are left out.");
  } catch (error) {
    forget();
    throw error;
  }
});
on("compare", "input", () => {
  forget();
  element("pasted").hidden = choice.value !== "pasted";
});
addEventListener("hashchange", forget);
