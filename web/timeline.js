// Rows of bars on a canvas, which stays quick with tens of thousands of them.

import { showTip } from "./dom.js";

/**
 * @typedef {{start: number, seconds: number, kind: string, id: string | null, group?: string, jobs: number}} Bar
 * @typedef {{seconds: number, lanes: {worker: string, bars: Bar[]}[], reruns?: number[]}} Timeline
 * @typedef {{timeline: Timeline, end: number, bound: number, format: (amount: number) => string}} Scene
 */

const TALLEST_PLOT = 600;
const AXIS = 24;
/** Where rows are closer than this, only some have a name. */
const LABEL_PITCH = 16;

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {(scene: Scene) => void} what draws a scene. The axis runs to its `end`.
 */
export function timelineOn(canvas) {
  /** @type {Scene | undefined} */
  let scene;
  let [left, pitch, scale] = [0, 1, 1];

  const draw = () => {
    const [context, width] = [canvas.getContext("2d"), canvas.clientWidth];
    if (!scene || !context || width === 0) return;
    const { timeline: { lanes, reruns = [] }, end, bound, format } = scene;
    pitch = Math.max(2, Math.min(30, Math.floor(TALLEST_PLOT / lanes.length)));
    left = Math.min(110, width / 4);
    scale = (width - left - 2) / (end || 1);
    const bottom = pitch * lanes.length;
    canvas.style.height = `${bottom + AXIS}px`;
    [canvas.width, canvas.height] = [width * devicePixelRatio, (bottom + AXIS) * devicePixelRatio];
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = "12px system-ui, sans-serif";
    context.textBaseline = "middle";
    const colours = palette();
    lanes.forEach(({ worker, bars }, row) => {
      context.fillStyle = colours.text;
      const isNamed = row % Math.ceil(LABEL_PITCH / pitch) === 0;
      if (isNamed) context.fillText(fitting(context, worker, left - 8), 0, row * pitch + Math.max(0.42 * pitch, 6));
      const shades = shadesOf(bars);
      bars.forEach(({ start, seconds, kind }, at) => {
        const length = seconds * scale;
        context.fillStyle = colours[kind === "succeeded" ? shades[at] : kind];
        context.fillRect(left + start * scale, row * pitch, length > 3 ? length - 1 : Math.max(length, kind === "failed" ? 2 : 0.4), Math.floor(0.84 * pitch));
      });
    });
    context.fillStyle = colours.rerun;
    for (const start of reruns) context.fillRect(left + start * scale - 1, 0, 2, bottom);
    context.fillStyle = colours.bound;
    for (let y = 0; y < bottom && bound > 0; y += 10) context.fillRect(left + bound * scale - 1, y, 2, 6);
    context.fillStyle = colours.text;
    for (const [share, align] of /** @type {const} */ ([[0, "left"], [0.5, "center"], [1, "right"]])) {
      context.textAlign = align;
      context.fillText(format(share * end), left + share * end * scale, bottom + AXIS / 2);
    }
  };

  /** @type {(event: PointerEvent) => void} */
  const hover = (event) => {
    const [lane, time] = [scene?.timeline.lanes[Math.floor(event.offsetY / pitch)], (event.offsetX - left) / scale];
    const bar = lane?.bars.findLast(({ start, seconds }) => start <= time && time <= start + seconds + 2 / scale);
    if (!scene || !lane || !bar) return showTip(event, "");
    const name = (bar.id ?? "start-up") + (bar.jobs > 1 ? ` and ${bar.jobs - 1} more` : "");
    const note = ["succeeded", "start-up"].includes(bar.kind) ? "" : `, ${bar.kind}`;
    const group = bar.group ? `\nin the group ${bar.group}` : "";
    showTip(event, `${name}${group}\n${scene.format(bar.seconds)} on ${lane.worker}${note}`);
  };

  canvas.addEventListener("pointermove", hover);
  canvas.addEventListener("pointerdown", hover);
  canvas.addEventListener("pointerleave", (event) => showTip(event, ""));
  addEventListener("resize", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  return (next) => {
    scene = next;
    draw();
  };
}

/**
 * The shade changes where a group begins or ends.
 * @type {(bars: Bar[]) => string[]}
 */
function shadesOf(bars) {
  let [isOther, last] = [false, bars.find((bar) => bar.id !== null)?.group];
  return bars.map(({ id, group }) => {
    if (id !== null && group !== last) [isOther, last] = [!isOther, group];
    return isOther ? "next-group" : "succeeded";
  });
}

/**
 * The colours of the legend, by its classes.
 * @type {() => Record<string, string>}
 */
function palette() {
  const swatches = [...document.querySelectorAll("#legend i")];
  const colours = swatches.map((swatch) => [swatch.className, getComputedStyle(swatch).backgroundColor]);
  return { ...Object.fromEntries(colours), text: getComputedStyle(document.body).color };
}

/**
 * The end of a name, which is where workers' names differ.
 * @type {(context: CanvasRenderingContext2D, name: string, width: number) => string}
 */
function fitting(context, name, width) {
  let shown = name;
  for (let kept = 24; kept > 1 && context.measureText(shown).width > width; kept -= 2) shown = `…${name.slice(-kept)}`;
  return shown;
}
