// The algorithms side by side, on the open session's jobs, pasted sizes or a named instance.

import { get, post, request } from "./api.js";
import { barCell, element, fill, find, input, make, on, once, row } from "./dom.js";
import { apart, counted, ratioText, short } from "./figures.js";
import { warningsOf } from "./files.js";
import { pathOf } from "./route.js";
import { openSession } from "./session.js";

/** @import { Assignment } from "./api.js" */
/** @typedef {{body: object, note: string}} Jobs */
/** @typedef {{algorithm: string, given_order_ratio: number, mean_ratio: number, p95_ratio: number}} Ratios */

const INSTANCE_MACHINES = 40;
const MAX_JOBS = 100_000;
/** (jobs + machines) × trials, so that an answer takes a second or two. */
const WORK = 2_000_000;

/** @type {() => Promise<Jobs>} */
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
  const { m, initial_loads, delta } = session;
  const notes = [
    delta && ` δ is the session's, ${short(delta)}.`,
    initial_loads && " The machines start with the session's initial loads, which only these algorithms take.",
    !element("exclusions").hidden && " The session's exclusions are left out.",
  ];
  return { body: { ...simulationOf(m, sizes), initial_loads, delta }, note: notes.filter(Boolean).join("") };
}

/** @type {(m: number, sizes: number[]) => object} */
const simulationOf = (m, sizes) => ({ m, trials: Math.min(100, Math.ceil(WORK / (sizes.length + m))), sizes });

/**
 * A plan without a search is the way to have the server read them.
 * @type {() => Promise<Jobs>}
 */
async function pastedJobs() {
  const body = `${find("pasted-sizes", HTMLTextAreaElement).value}\n`;
  const read = request("v1/plans?m=1&steps=0", { method: "POST", body, headers: { "Content-Type": "text/csv" } }).catch((error) => {
    throw new Error(error.message.replace(/choose one with \w+_column.*/, "put one size on each line"), { cause: error });
  });
  /** @type {{assignments: Assignment[], warnings?: string[]}} */
  const plan = await (await read).json();
  return { body: simulationOf(input("pasted-m").valueAsNumber, plan.assignments.map((job) => job.size)), note: warningsOf(plan) };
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
    const { body, note } = instance === "pasted" ? await pastedJobs() : instance ? { body: { m: INSTANCE_MACHINES, instance }, note: "" } : await openJobs();
    /** @type {Parameters<typeof draw>[0]} */
    const outcome = await post("v1/simulations", body);
    if (askedOn !== location.hash || instance !== choice.value) return;
    draw(outcome);
    element("comparison-note").append(note);
  } catch (error) {
    forget();
    throw error;
  }
});
on("compare", "input", () => {
  forget();
  element("pasted").hidden = choice.value !== "pasted";
});
element("compare").addEventListener("reset", () => {
  forget();
  element("pasted").hidden = true;
});
