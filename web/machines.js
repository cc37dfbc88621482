// The open cluster's machines: choosing one, and adding, changing or removing it.

import { exists, get, post, showCurl, write } from "./api.js";
import { element, fill, input, on, once } from "./dom.js";
import { counted } from "./figures.js";
import { drawFills, factsOf, machineAt } from "./fills.js";
import { forgetPreview } from "./rebalance.js";
import { pathOf } from "./route.js";

/** @import { Machine } from "./fills.js" */

const MOST_SUGGESTED = 20;
const FIELDS = /** @type {const} */ (["capacity", "zone", "pool"]);

/** @type {Machine[]} */
let machines = [];
/**
 * As it was when its fields were put into the form.
 * @type {Machine | undefined}
 */
let edited;

/** @type {() => string} */
const typedName = () => input("machine-id").value.trim();

/** @type {(all?: Machine[]) => void} */
export function drawMachines(all = machines) {
  machines = all;
  const name = typedName();
  const chosen = machines.find(({ id }) => id === name);
  if (chosen?.id !== edited?.id) {
    for (const field of FIELDS) input(`machine-${field}`).value = String(chosen?.[field] ?? input(`machine-${field}`).defaultValue);
    edited = chosen;
  }
  drawFills("fills", machines, { chosen: name });
  const similar = machines.filter(({ id }) => id.toLowerCase().includes(name.toLowerCase()));
  fill("machine-names", similar.slice(0, MOST_SUGGESTED).map(({ id }) => new Option(id)));
  element("machine-facts").textContent = chosen ? factsOf(chosen) : name && "No machine has that name yet.";
  element("machine-save").textContent = chosen ? "Save" : "Add machine";
  element("machine-actions").hidden = !chosen;
}

/** @type {() => string} */
function pathOfMachine() {
  if (/^\.\.?$/.test(typedName())) throw new Error("A machine's name cannot be dots alone.");
  return `${pathOf("cluster")}/machines/${encodeURIComponent(typedName())}`;
}

/** @type {(note: string) => void} */
function noteChange(note) {
  forgetPreview();
  element("machine-note").textContent = note;
  element("cluster").dispatchEvent(new Event("changed"));
}

/**
 * Changes only what was changed here, since others may have changed the rest meanwhile. PATCH could not take a zone away.
 * @type {(path: string, before: Machine, typed: Record<string, unknown>) => Promise<void>}
 */
async function save(path, before, typed) {
  /** @type {Record<string, unknown>} */
  const now = await get(path);
  const kept = ["state", "max_jobs", "cache_keys", "resources"].map((name) => [name, now[name]]);
  const shown = FIELDS.map((name) => [name, typed[name] === (before[name] ?? null) ? now[name] : typed[name]]);
  edited = await post(path, Object.fromEntries([...kept, ...shown]), "PUT");
}

once("machine-form", "submit", async (event) => {
  const [path, state] = [pathOfMachine(), event instanceof SubmitEvent && event.submitter?.dataset.state];
  const [zone, pool] = ["machine-zone", "machine-pool"].map((id) => input(id).value.trim() || null);
  const fields = { capacity: input("machine-capacity").valueAsNumber, zone, pool };
  if (state) await post(path, { state }, "PATCH");
  else if (edited) await save(path, edited, fields);
  else if (await exists(path)) throw new Error(`There is a machine ${typedName()} already.`);
  else await post(path, fields, "PUT");
  noteChange("");
});
once("machine-remove", "click", async () => {
  const [name, jobs] = [typedName(), machines.find(({ id }) => id === typedName())?.jobs ?? 0];
  const fate = jobs > 0 ? ` Its ${counted(jobs, "job")} will be placed on others, or end if there is no room. No data is moved.` : "";
  if (!confirm(`Remove the machine ${name}?${fate}`)) return;
  const path = pathOfMachine() + (jobs > 0 ? "?jobs=place" : "");
  showCurl(path, ["-X", "DELETE"]);
  /** @type {{moves: unknown[], unplaced?: string[]} | null} */
  const removal = await write(path, { method: "DELETE" }, "");
  const ended = removal?.unplaced?.length ? ` These found no room, and have ended: ${removal.unplaced.join(", ")}.` : "";
  input("machine-id").value = "";
  noteChange(`Removed ${name}${removal ? `, and placed ${counted(removal.moves.length, "job")} on others` : ""}.${ended}`);
});
on("fills", "click", (event) => {
  input("machine-id").value = machineAt(event)?.machine ?? input("machine-id").value;
  drawMachines();
});
on("machine-id", "input", () => drawMachines());
element("machine-form").addEventListener("reset", () => ([machines, edited, element("machine-note").textContent] = [[], undefined, ""]));
