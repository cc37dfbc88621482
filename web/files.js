// Job files: sending one, and starting a session or a plan from it.

import { post, request, save, showCurl } from "./api.js";
import { counted, element, find, input, on, onDrop, short } from "./dom.js";
import { linkTo, opened, pathOf } from "./route.js";
import { timelineOn } from "./timeline.js";

/** @import { Assignment, Session } from "./api.js" */
/** @import { Timeline } from "./timeline.js" */
/**
 * @typedef {{assignments: Assignment[], warnings?: string[]}} Placed
 * @typedef {Placed & {m: number, makespan: number, lower_bound: number, optimal: boolean}} Plan
 */

const MOST_MACHINES_DRAWN = 1000;

const drawPlan = timelineOn(find("plan-chart", HTMLCanvasElement));
/** @type {Plan | undefined} */
let plan;

/**
 * @template T
 * @param {string} route
 * @param {File} file
 * @param {Record<string, string>} options
 * @returns {Promise<T>}
 */
export async function sendFile(route, file, options = {}) {
  const query = new URLSearchParams(options);
  for (const name of ["size", "id"]) {
    const column = input(`${name}-column`).value.trim();
    if (column) query.set(`${name}_column`, column);
  }
  const path = query.size ? `${route}?${query}` : route;
  showCurl(path, ["-H", "Content-Type: text/csv", "--data-binary", `@${file.name}`]);
  // The server takes a file with no line end for one that `curl -d` has mangled.
  const bytes = new Uint8Array(await file.arrayBuffer());
  const lineEnd = bytes[0] === 0xff ? [10, 0] : bytes[0] === 0xfe ? [0, 10] : [10];
  const body = new Blob(bytes.includes(10) ? [bytes] : [bytes, new Uint8Array(lineEnd)]);
  return (await request(path, { method: "POST", body, headers: { "Content-Type": "text/csv" } })).json();
}

/** @type {(placed: Placed) => string} */
export const warningsOf = ({ warnings = [] }) => warnings.map((warning) => ` Note: ${warning}.`).join("");

/** @type {(file: File) => Promise<void>} */
async function startSession(file) {
  // A plan without a search is the way to have the file's jobs counted.
  /** @type {Plan} */
  const counting = await sendFile("v1/plans", file, { m: input("file-m").value, time_limit_ms: "0" });
  /** @type {Session} */
  const session = await post("v1/sessions", { m: counting.m, n: counting.assignments.length });
  /** @type {Placed} */
  const placed = await sendFile(`${pathOf("session", session.id)}/batches`, file);
  element("file-note").textContent = `Placed ${counted(placed.assignments.length, "job")}.${warningsOf(placed)}`;
  location.hash = linkTo("session", session.id);
}

/** @type {(file: File) => Promise<void>} */
async function makePlan(file) {
  const made = (plan = /** @type {Plan} */ (await sendFile("v1/plans", file, { m: input("file-m").value })));
  const quality = made.optimal ? "which is proved optimal" : `and no schedule ends before ${short(made.lower_bound)}`;
  element("plan-title").textContent = `A plan for ${file.name}`;
  element("plan-facts").textContent = `${counted(made.assignments.length, "job")} on ${counted(made.m, "machine")} `
    + `end at ${short(made.makespan)}, ${quality}. The server does not keep it.${warningsOf(made)}`;
  element("file-note").textContent = "";
  location.hash = linkTo("plan", "new");
  refreshPlan();
}

/** @type {() => void} */
export function refreshPlan() {
  if (!opened("plan")) return;
  if (!plan) return void (location.hash = "");
  const length = Math.min(plan.m, MOST_MACHINES_DRAWN);
  /** @type {Timeline["lanes"]} */
  const lanes = Array.from({ length }, (_, machine) => ({ worker: `machine ${machine}`, bars: [] }));
  for (const { index, id, size, machine } of plan.assignments.filter((job) => job.machine < length)) {
    const last = lanes[machine].bars.at(-1);
    const start = last ? last.start + last.seconds : 0;
    lanes[machine].bars.push({ start, seconds: size, kind: "succeeded", id: id ?? `job ${index}`, jobs: 1 });
  }
  element("plan").hidden = false;
  drawPlan({ timeline: { seconds: plan.makespan, lanes }, end: plan.makespan, bound: plan.lower_bound, format: short });
}

onDrop("from-file", (files) => {
  input("new-file").files = files;
});
on("from-file", "submit", (event) => {
  const file = input("new-file").files?.[0];
  const wantsPlan = event instanceof SubmitEvent && event.submitter?.id === "make-plan";
  return file && (wantsPlan ? makePlan(file) : startSession(file));
});
on("plan-json", "click", () => save(new Blob([JSON.stringify(plan)]), "plan.json"));
