// A plan, with its jobs. The server keeps none, so the tab does.

import { randomId, save } from "./api.js";
import { element, fillOrSay, find, input, make, on, row, showError } from "./dom.js";
import { apart, counted, short } from "./figures.js";
import { exactFirst, linkTo, opened } from "./route.js";
import { timelineOn } from "./timeline.js";

/** @import { Placed } from "./files.js" */
/** @import { Timeline } from "./timeline.js" */
/**
 * @typedef {Placed & {m: number, makespan: number, lower_bound: number, optimal: boolean}} Plan
 * @typedef {Plan & {name: string, notes: string}} KeptPlan
 */

const MOST_MACHINES_DRAWN = 1000;
const PAGE = 100;
const PREFIX = "makespan-plan-";

const drawPlan = timelineOn(find("plan-chart", HTMLCanvasElement));
/** @type {Map<string, KeptPlan>} */
const plans = new Map();
let listed = PAGE;

/** @type {() => KeptPlan | null} */
const shownPlan = () => plans.get(opened("plan")) ?? JSON.parse(sessionStorage.getItem(PREFIX + opened("plan")) ?? "null");

/**
 * Where the browser's storage is full, the other plans make room. Returns whether that was enough.
 * @type {(id: string, plan: KeptPlan) => boolean}
 */
function store(id, plan) {
  const json = JSON.stringify(plan);
  const others = Object.keys(sessionStorage).filter((name) => name.startsWith(PREFIX));
  for (;;) {
    try {
      sessionStorage.setItem(PREFIX + id, json);
      return true;
    } catch {
      const other = others.pop();
      if (!other) return false;
      sessionStorage.removeItem(other);
    }
  }
}

/** @type {(plan: KeptPlan) => void} */
export function openPlan(plan) {
  const id = randomId();
  plans.set(id, store(id, plan) ? plan : { ...plan, notes: `${plan.notes} It is too large to outlast a reload, so download it.` });
  location.hash = linkTo("plan", id);
}

/** @type {() => void} */
export function showPlan() {
  if (!opened("plan")) return;
  const plan = shownPlan();
  if (!plan) return showError("This tab does not have that plan, and the server keeps none. Make it again from its file.");
  plans.set(opened("plan"), plan);
  const [makespan, bound] = apart([plan.makespan, plan.lower_bound]);
  const quality = plan.optimal ? "which is proved optimal" : `and no schedule ends before ${bound}`;
  element("plan-title").textContent = `A plan for ${plan.name}`;
  element("plan-facts").textContent = `${counted(plan.assignments.length, "job")} on ${counted(plan.m, "machine")} `
    + `end at ${makespan}, ${quality}. Only this tab keeps it.${plan.notes}`;
  element("plan").hidden = false;
  drawPlan({ timeline: { seconds: plan.makespan, lanes: lanesOf(plan) }, end: plan.makespan, bound: plan.lower_bound, format: short });
  listed = PAGE;
  input("plan-search").value = "";
  drawJobs();
}

/** @type {(plan: Plan) => Timeline["lanes"]} */
function lanesOf(plan) {
  const length = Math.min(plan.m, MOST_MACHINES_DRAWN);
  /** @type {Timeline["lanes"]} */
  const lanes = Array.from({ length }, (_, machine) => ({ worker: `machine ${machine}`, bars: [] }));
  for (const { index, id, size, machine } of plan.assignments.filter((job) => job.machine < length)) {
    const last = lanes[machine].bars.at(-1);
    const start = last ? last.start + last.seconds : 0;
    lanes[machine].bars.push({ start, seconds: size, kind: "succeeded", id: id ?? `job ${index}`, jobs: 1 });
  }
  return lanes;
}

/** @type {() => void} */
function drawJobs() {
  const part = input("plan-search").value.trim().toLowerCase();
  const found = shownPlan()?.assignments.filter((job) => (job.id ?? "").toLowerCase().includes(part)) ?? [];
  const rows = exactFirst(found, part).slice(0, listed).map((job) => row([job.index, job.id ?? "", make("td", short(job.size)), job.machine]));
  fillOrSay("plan-jobs", rows, "No job has that in its id.");
  element("more-planned").hidden = found.length <= listed;
}

on("plan-search", "input", drawJobs);
on("more-planned", "click", () => {
  listed *= 4;
  drawJobs();
});
on("plan-json", "click", () => save(new Blob([JSON.stringify({ ...shownPlan(), name: undefined, notes: undefined })]), "plan.json"));
