// A rebalance as before and after: of the open cluster, which can apply it, or of a listing.

import { post, request, save, showCurl } from "./api.js";
import { element, fill, find, input, make, on, once, onDrop, row } from "./dom.js";
import { apart, bytes, counted, percent, short } from "./figures.js";
import { warningsOf } from "./files.js";
import { drawFills } from "./fills.js";
import { opened, openView, pathOf } from "./route.js";

/** @import { Machine, Units } from "./fills.js" */
/**
 * @typedef {{job: string, size: number, from: string | null, to: string}} Move
 * @typedef {{met: boolean, moved: number, moved_lower_bound: number, optimal: boolean, makespan_before: number, makespan: number,
 *   moves: Move[], machines: Machine[], over_target: {machine: string, resource?: string, detail: string}[], unplaced: string[],
 *   unparted: string[], warnings?: string[], total?: number, in_bytes?: string[], reroute?: object, kafka?: object, rollback?: object}} Rebalance
 */

/** At first; each click shows four times as many. */
const MOVES_LISTED = 1000;
const MOST_NAMED = 5;

/** @type {Rebalance | undefined} */
let shown;
/** @type {(Move & {detail: string})[]} */
let skipped = [];
let listed = MOVES_LISTED;
/** Rises whenever a preview that is on its way would no longer be true. */
let version = 0;

/** @type {() => void} */
export function forgetPreview() {
  version++;
  [shown, skipped, listed] = [undefined, [], MOVES_LISTED];
  element("preview").hidden = true;
  for (const id of ["rebalance-note", "listing-note", "applied"]) element(id).textContent = "";
}

/**
 * Without capacities, a fill is a load.
 * @type {(plan: Rebalance) => Units}
 */
function unitsOf({ in_bytes = [], machines }) {
  const [size, capacity] = ["size", "capacity"].map((name) => (in_bytes.includes(name) ? bytes : short));
  const isLoad = machines.every((machine) => machine.capacity === 1 && !machine.fills);
  return { size, capacity, fill: isLoad ? size : size === bytes && capacity === bytes ? percent : short };
}

/** @type {(plan: Rebalance) => string[]} */
function shortfallsOf({ over_target, unplaced, unparted }) {
  const lines = over_target.slice(0, MOST_NAMED).map(({ machine, resource, detail }) => `${machine} misses its target${resource ? ` in ${resource}` : ""}: ${detail}.`);
  if (over_target.length > MOST_NAMED) lines.push(`${counted(over_target.length - MOST_NAMED, "more machine")} miss theirs.`);
  if (unplaced.length > 0) lines.push(`No machine has room for ${counted(unplaced.length, "job")}.`);
  if (unparted.length > 0) lines.push(`Replicas stay together in ${counted(unparted.length, "case")}.`);
  return lines;
}

/**
 * An apostrophe keeps a spreadsheet from running users' text.
 * @type {(moves: Move[]) => string}
 */
function csvOf(moves) {
  const guarded = (/** @type {string} */ text) => (/^'*([\t\r\n]|\s*[-=+@＝＋－＠])/.test(text) ? `'${text}` : text);
  const cell = (/** @type {string} */ text) => (/[",\r\n]/.test(text) ? `"${guarded(text).replaceAll('"', '""')}"` : guarded(text));
  return `job,size,from,to\n${moves.map(({ job, size, from, to }) => `${cell(job)},${size},${cell(from ?? "")},${cell(to)}\n`).join("")}`;
}

/** @type {(plan: Rebalance) => Record<string, () => string>} */
function filesOf({ reroute, kafka, rollback, ...plan }) {
  const documents = Object.entries({ moves: plan, reroute, kafka, rollback }).filter(([, content]) => content);
  return { "moves.csv": () => csvOf(plan.moves), ...Object.fromEntries(documents.map(([name, content]) => [`${name}.json`, () => JSON.stringify(content)])) };
}

/** @type {() => void} */
function drawMoves() {
  if (!shown) return;
  const [{ moves }, units] = [shown, unitsOf(shown)];
  /** @type {(move: Move) => string[]} */
  const cellsOf = ({ job, from, to }) => [job, from ?? "no machine", to];
  fill("moves", moves.slice(0, listed).map((move) => row([...cellsOf(move), make("td", units.size(move.size))])));
  fill("skipped", skipped.slice(0, listed).map((move) => row([...cellsOf(move), move.detail])));
  const which = element("applied").textContent ? "recorded moves" : "moves";
  element("moves-caption").textContent = moves.length > listed ? `The first ${listed.toLocaleString("en")} ${which}` : `The ${which}, in order`;
  element("moves-table").hidden = moves.length === 0;
  element("skipped-table").hidden = skipped.length === 0;
  element("more-moves").hidden = Math.max(moves.length, skipped.length) <= listed;
}

/** @type {(title: string, plan: Rebalance, mayApply: boolean) => void} */
function draw(title, plan, mayApply) {
  const [{ moves, optimal, met, total }, units] = [(shown = plan), unitsOf(plan)];
  const cost = plan.in_bytes?.includes("moved") ? bytes : short;
  element("preview-title").textContent = title;
  element("moved-label").textContent = total === undefined ? "Size moved" : `Size moved, of ${cost(total)}`;
  [element("moved").textContent, element("moved-bound").textContent] = apart([plan.moved, plan.moved_lower_bound], cost);
  element("move-count").textContent = moves.length.toLocaleString("en");
  element("preview-fullest").textContent = apart([plan.makespan_before, plan.makespan], units.fill).join(" → ");
  const quality = moves.length === 0 ? (met ? "Nothing needs to move." : "No move helps.") : optimal ? "It is proved that no less can be moved." : "";
  element("preview-facts").textContent = `${quality} Grey is before, and blue after.${warningsOf(plan)}`.trim();
  fill("shortfalls", shortfallsOf(plan).map((line) => make("p", line, "notice")));
  fill("preview-files", Object.keys(filesOf(plan)).map((name) => Object.assign(make("button", `Download ${name}`), { name })));
  drawFills("preview-fills", plan.machines, { units });
  drawMoves();
  element("apply").hidden = !mayApply || moves.length === 0;
  for (const id of ["preview", "preview-figures", "preview-fills"]) element(id).hidden = false;
  element("preview").scrollIntoView();
  element("preview-title").focus({ preventScroll: true });
}

/** @type {(note: string, title: string, mayApply: boolean, ask: () => Promise<Rebalance>) => Promise<void>} */
async function preview(note, title, mayApply, ask) {
  forgetPreview();
  const [askedOn, askedIn] = [openView(), version];
  element(note).textContent = "Searching…";
  try {
    const plan = await ask();
    if (askedOn === openView() && askedIn === version) draw(title, plan, mayApply);
  } finally {
    if (askedIn === version) element(note).textContent = "";
  }
}

/** @type {(id: string, tolerance?: number) => Promise<void>} */
export const previewCluster = (id, tolerance) =>
  preview("rebalance-note", `A rebalance of ${id}`, true, () => post(`${pathOf("cluster", id)}/rebalance`, { tolerance }));

/** @type {() => Promise<void>} */
async function previewListing() {
  const file = input("listing").files?.[0];
  if (!file) return;
  const [body, options] = [new FormData(), /** @type {string[]} */ ([])];
  for (const [name, value] of new FormData(find("from-listing", HTMLFormElement))) {
    if (!(value instanceof File ? value.name : value.trim())) continue;
    body.append(name, value);
    options.push(...(value instanceof File ? ["-F", `${name}=@${value.name}`] : ["--form-string", `${name}=${value}`]));
  }
  showCurl("v1/rebalances", options);
  await preview("listing-note", `A rebalance of ${file.name}`, false, async () => (await request("v1/rebalances", { method: "POST", body })).json());
}

once("apply", "click", async () => {
  const [plan, askedIn] = [shown, version];
  if (!plan) return;
  /** @type {{moves: Move[], skipped: typeof skipped, makespan: number}} */
  const applied = await post(`${pathOf("cluster")}/rebalance/apply`, { moves: plan.moves, makespan: plan.makespan });
  element("cluster").dispatchEvent(new Event("changed"));
  if (askedIn !== version) return;
  [shown, skipped] = [{ ...plan, ...applied }, applied.skipped];
  const count = skipped.length > 0 ? `${applied.moves.length.toLocaleString("en")} of ${counted(plan.moves.length, "move")}` : counted(plan.moves.length, "move");
  element("applied").textContent = `Recorded ${count} in ${opened("cluster")}, whose largest fill is now ${short(applied.makespan)}. No data was moved.`;
  // They were those of the whole plan.
  for (const id of ["apply", "preview-figures", "preview-fills"]) element(id).hidden = true;
  element("preview-facts").textContent = "";
  drawMoves();
});
on("from-listing", "submit", previewListing);
on("listing", "change", previewListing);
element("from-listing").addEventListener("input", forgetPreview);
element("from-listing").addEventListener("reset", forgetPreview);
for (const id of ["from-listing", "cluster"]) {
  onDrop(id, (files) => {
    input("listing").files = files;
    return previewListing();
  });
}
on("more-moves", "click", () => {
  listed *= 4;
  drawMoves();
});
on("preview-files", "click", ({ target }) => shown && target instanceof HTMLButtonElement && save(new Blob([filesOf(shown)[target.name]()]), target.name));
