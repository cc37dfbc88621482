// A rebalance as before and after: of the open cluster, which can apply it, or of a dropped listing.

import { post, save } from "./api.js";
import { element, fill, input, make, on, once, onDrop, row } from "./dom.js";
import { apart, counted, short } from "./figures.js";
import { sendFile, warningsOf } from "./files.js";
import { drawFills } from "./fills.js";
import { opened, openView, pathOf } from "./route.js";

/** @import { Machine } from "./fills.js" */
/**
 * @typedef {{met: boolean, moved: number, moved_lower_bound: number, optimal: boolean, makespan_before: number, makespan: number,
 *   moves: {job: string, size: number, from: string | null, to: string}[], machines: Machine[],
 *   over_target: {machine: string, resource?: string, detail: string}[], unplaced: string[], unparted: string[], warnings?: string[]}} Rebalance
 */

const MOVES_LISTED = 20;
const MOST_NAMED = 5;

/** @type {Rebalance | undefined} */
let shown;
/** Rises whenever a preview that is on its way would no longer be true. */
let version = 0;

/** @type {() => void} */
export function forgetPreview() {
  version++;
  shown = undefined;
  element("preview").hidden = true;
  element("rebalance-note").textContent = element("listing-note").textContent = "";
}

/** @type {(plan: Rebalance) => string[]} */
function shortfallsOf({ over_target, unplaced, unparted }) {
  const lines = over_target.slice(0, MOST_NAMED).map(({ machine, resource, detail }) => `${machine} misses its target${resource ? ` in ${resource}` : ""}: ${detail}.`);
  if (over_target.length > MOST_NAMED) lines.push(`${counted(over_target.length - MOST_NAMED, "more machine")} miss theirs.`);
  if (unplaced.length > 0) lines.push(`No machine has room for ${counted(unplaced.length, "job")}.`);
  if (unparted.length > 0) lines.push(`Replicas stay together in ${counted(unparted.length, "case")}.`);
  return lines;
}

/** @type {(title: string, plan: Rebalance, mayApply: boolean) => void} */
function draw(title, plan, mayApply) {
  const { moves, optimal, met } = (shown = plan);
  element("preview-title").textContent = title;
  [element("moved").textContent, element("moved-bound").textContent] = apart([plan.moved, plan.moved_lower_bound]);
  element("move-count").textContent = moves.length.toLocaleString("en");
  element("preview-fullest").textContent = apart([plan.makespan_before, plan.makespan]).join(" → ");
  const quality = moves.length === 0 ? (met ? "Nothing needs to move." : "No move helps.") : optimal ? "It is proved that no less can be moved." : "";
  element("preview-facts").textContent = `${quality} Grey is before, and blue after.${warningsOf(plan)}`.trim();
  fill("shortfalls", shortfallsOf(plan).map((line) => make("p", line, "notice")));
  drawFills("preview-fills", plan.machines);
  fill("moves", moves.slice(0, MOVES_LISTED).map(({ job, from, to, size }) => row([job, from ?? "no machine", to, make("td", short(size))])));
  element("moves-caption").textContent = moves.length > MOVES_LISTED ? `The first ${MOVES_LISTED} moves` : "The moves, in order";
  element("moves-table").hidden = moves.length === 0;
  element("apply").hidden = !mayApply || moves.length === 0;
  element("preview").hidden = false;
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

/** @type {(file: File | undefined) => Promise<void>} */
async function previewListing(file) {
  if (!file) return;
  input("listing").value = "";
  await preview("listing-note", `A rebalance of ${file.name}`, false, () => sendFile("v1/rebalances", file));
  element("preview").scrollIntoView({ block: "nearest" });
}

// The moves that were shown are the ones that are recorded, all or none.
once("apply", "click", async () => {
  const [id, moves] = [opened("cluster"), shown?.moves ?? []];
  await post(`${pathOf("cluster", id)}/changes`, { moves });
  if (id !== opened("cluster")) return;
  forgetPreview();
  element("rebalance-note").textContent = `Recorded ${counted(moves.length, "move")}.`;
  element("preview").dispatchEvent(new Event("applied"));
});
on("listing", "change", () => previewListing(input("listing").files?.[0]));
for (const id of ["from-listing", "cluster"]) onDrop(id, (files) => previewListing(files[0]));
on("preview-json", "click", () => save(new Blob([JSON.stringify(shown)]), "rebalance.json"));
addEventListener("hashchange", forgetPreview);
