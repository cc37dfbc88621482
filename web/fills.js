// Machines as bars by zone: a named row for each while they are few, and else a narrow column.

import { element, fill, make, showTip } from "./dom.js";
import { apart, counted, short } from "./figures.js";

/**
 * @typedef {{id: string, capacity: number, zone: string | null, state: string, load: number, fill: number, jobs: number,
 *   fill_before?: number, ejected?: boolean}} Machine
 */

const MOST_ROWS = 48;
const MOST_DRAWN = 5000;

/** @type {(machine: Machine) => string} */
function fillsOf({ fill, fill_before }) {
  return fill_before === undefined ? short(fill) : apart([fill_before, fill]).join(" → ");
}

/** @type {(machine: Machine, scale: number, isRow: boolean) => HTMLElement} */
function barOf(machine, scale, isRow) {
  const { id, load, capacity, jobs, fill, fill_before } = machine;
  const state = machine.ejected && machine.state === "active" ? "ejected" : machine.state;
  const [whole, track] = [make("div", "", `machine ${state}`), make("span", "", "track")];
  for (const [value, kind] of /** @type {const} */ ([[fill_before, "before"], [fill, "now"]])) {
    if (value === undefined) continue;
    const bar = make("i", "", kind);
    bar.style[isRow ? "width" : "height"] = `${(100 * value) / scale}%`;
    track.append(bar);
  }
  whole.dataset.machine = id;
  whole.dataset.tip = `${id}, ${state}\nfill ${fillsOf(machine)}: ${short(load)} of ${short(capacity)}, in ${counted(jobs, "job")}`;
  const name = make("span", state === "active" ? id : `${id} (${state})`, "name");
  whole.append(...(isRow ? [name, track, make("span", fillsOf(machine), "value")] : [track]));
  return whole;
}

/** @type {(zone: string | null, machines: Machine[], isAlone: boolean) => string} */
function headingOf(zone, machines, isAlone) {
  const byFill = machines.toSorted((a, b) => a.fill - b.fill);
  const fullest = byFill[byFill.length - 1];
  const [least, most] = apart([byFill[0].fill, fullest.fill]);
  const name = zone ?? (isAlone ? "All" : "No zone");
  return `${name}: ${counted(machines.length, "machine")}, filled from ${least} to ${most} (${fullest.id})`;
}

/** @type {(id: string, all: Machine[]) => void} */
export function drawFills(id, all) {
  const scale = all.reduce((most, machine) => Math.max(most, machine.fill, machine.fill_before ?? 0), 0) || 1;
  const isRows = all.length <= MOST_ROWS;
  /** @type {Map<string | null, Machine[]>} */
  const zones = new Map(all.map((machine) => [machine.zone, []]));
  for (const machine of all) zones.get(machine.zone)?.push(machine);
  const mostInAZone = Math.ceil(MOST_DRAWN / zones.size);
  fill(id, [...zones].slice(0, MOST_DRAWN).flatMap(([zone, machines]) => {
    const isCut = all.length > MOST_DRAWN && machines.length > mostInAZone;
    const drawn = isCut ? machines.toSorted((a, b) => b.fill - a.fill).slice(0, mostInAZone) : machines;
    const bars = make("div", "", isRows ? "rows" : "narrow");
    bars.append(...drawn.map((machine) => barOf(machine, scale, isRows)));
    return [make("h3", headingOf(zone, machines, zones.size === 1) + (isCut ? `. The fullest ${mostInAZone} are drawn` : "")), bars];
  }));
}

/** @type {(event: Event) => DOMStringMap | undefined} */
export const machineAt = ({ target }) => {
  const bar = target instanceof Element && target.closest(".machine");
  return bar instanceof HTMLElement ? bar.dataset : undefined;
};

for (const id of ["fills", "preview-fills"]) {
  for (const type of /** @type {const} */ (["pointermove", "pointerdown", "pointerleave"])) {
    element(id).addEventListener(type, (event) => showTip(event, machineAt(event)?.tip ?? ""));
  }
}
