// Machines as bars by pool and zone: a named row for each while they are few, and else a narrow column.

import { element, fill, make, showTip } from "./dom.js";
import { apart, counted, percent, short } from "./figures.js";

/** @import { Format } from "./figures.js" */
/**
 * @typedef {Record<string, number>} Amounts
 * @typedef {{id: string, capacity: number, zone: string | null, pool?: string, state: string, load: number, fill: number,
 *   jobs: number, fill_before?: number, fills?: Amounts, fills_before?: Amounts, ejected?: boolean, failures?: number,
 *   cache?: {keys_asked: number, keys_found: number}}} Machine
 * @typedef {{size: Format, capacity: Format, fill: Format}} Units
 * @typedef {{name: string, now: number, before?: number}} Gauge
 */

const MOST_ROWS = 48;
const MOST_DRAWN = 5000;
/** @type {Units} */
const PLAIN = { size: short, capacity: short, fill: short };

/**
 * The size first, which has no name while it is alone.
 * @type {(machine: Machine) => Gauge[]}
 */
function gaugesOf({ fill, fill_before, fills = {}, fills_before }) {
  const resources = Object.entries(fills).map(([name, now]) => ({ name, now, before: fills_before?.[name] }));
  return [{ name: resources.length > 0 ? "size" : "", now: fill, before: fill_before }, ...resources];
}

/** @type {(machine: Machine) => Gauge} */
const fullestGauge = (machine) => gaugesOf(machine).reduce((most, gauge) => (gauge.now > most.now ? gauge : most));

/** @type {(gauge: Gauge, units: Units) => string} */
const textOf = ({ name, now, before }, units) => `${name} ${apart(before === undefined ? [now] : [before, now], units.fill).join(" → ")}`.trim();

/** @type {(machine: Machine) => string} */
export const stateOf = ({ ejected, state }) => (ejected && state === "active" ? "ejected" : state);

/** @type {(machines: Machine[]) => string} */
export function hitRate(machines) {
  const [found, asked] = /** @type {const} */ (["keys_found", "keys_asked"]).map((name) => machines.reduce((sum, { cache }) => sum + (cache?.[name] ?? 0), 0));
  return asked > 0 ? percent(found / asked) : "";
}

/** @type {(machine: Machine, units?: Units) => string} */
export function factsOf(machine, units = PLAIN) {
  const { id, load, capacity, jobs, failures } = machine;
  const [size, ...resources] = gaugesOf(machine).map((gauge) => textOf(gauge, units));
  return [
    `${id}, ${stateOf(machine)}`,
    `fill ${size}: ${units.size(load)} of ${units.capacity(capacity)}, in ${counted(jobs, "job")}`,
    ...resources,
    failures && `${counted(failures, "job")} failed`,
    hitRate([machine]) && `${hitRate([machine])} cache hits`,
  ].filter(Boolean).join("\n");
}

/** @type {(gauge: Gauge, scale: number, side: "width" | "height") => HTMLElement} */
function trackOf({ now, before }, scale, side) {
  const track = make("span", "", "track");
  for (const [value, kind] of /** @type {const} */ ([[before, "before"], [now, "now"]])) {
    if (value === undefined) continue;
    track.appendChild(make("i", "", kind)).style[side] = `${(100 * value) / scale}%`;
  }
  return track;
}

/** @type {(place: string, machines: Machine[], units: Units) => string} */
function headingOf(place, machines, units) {
  const [fullest, emptiest] = [machines[0], machines[machines.length - 1]];
  const [least, most] = apart([fullestGauge(emptiest).now, fullestGauge(fullest).now], units.fill);
  const where = [fullest.id, fullestGauge(fullest).name].filter(Boolean).join(", ");
  return `${place}: ${counted(machines.length, "machine")}, filled from ${least} to ${most} (${where})`;
}

/**
 * A narrow column shows a machine's fullest resource.
 * @type {(id: string, all: Machine[], options: {units?: Units, chosen?: string}) => void}
 */
export function drawFills(id, all, { units = PLAIN, chosen }) {
  const scale = all.flatMap(gaugesOf).reduce((most, { now, before = 0 }) => Math.max(most, now, before), 0) || 1;
  const isRows = all.length <= MOST_ROWS;
  /** @type {(machine: Machine) => HTMLElement} */
  const barOf = (machine) => {
    const state = stateOf(machine);
    const bar = make("div", "", `machine ${state}${machine.id === chosen ? " chosen" : ""}`);
    Object.assign(bar.dataset, { machine: machine.id, tip: factsOf(machine, units) });
    if (isRows) {
      bar.appendChild(make("span", state === "active" ? machine.id : `${machine.id} (${state})`, "name")).style.gridRow = `span ${gaugesOf(machine).length}`;
      for (const gauge of gaugesOf(machine)) bar.append(trackOf(gauge, scale, "width"), make("span", textOf(gauge, units), "value"));
    } else bar.append(trackOf(fullestGauge(machine), scale, "height"));
    return bar;
  };
  const places = Map.groupBy(all, ({ pool, zone }) => [pool && `pool ${pool}`, zone].filter(Boolean).join(", "));
  const mostInAPlace = Math.ceil(MOST_DRAWN / places.size);
  fill(id, [...places].slice(0, MOST_DRAWN).flatMap(([place, machines]) => {
    const fills = new Map(machines.map((machine) => [machine, fullestGauge(machine).now]));
    const byFill = machines.toSorted((a, b) => (fills.get(b) ?? 0) - (fills.get(a) ?? 0));
    const isCut = all.length > MOST_DRAWN && machines.length > mostInAPlace;
    const bars = make("div", "", isRows ? "rows" : "narrow");
    bars.append(...(isCut ? byFill.filter((machine, at) => at < mostInAPlace || machine.id === chosen) : machines).map(barOf));
    const heading = headingOf(place || (places.size === 1 ? "All" : "No zone"), byFill, units);
    return [make("h3", heading + (isCut ? `. The fullest ${mostInAPlace} are drawn` : "")), bars];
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
