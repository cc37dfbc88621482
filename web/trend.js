// A history's build time over its runs.

import { ageCell, element, fill, linkCell, make, row, stateCell } from "./dom.js";
import { apart, counted, duration } from "./figures.js";
import { linkTo } from "./route.js";

/**
 * @typedef {{queue: string | null, at: string, verdict: string | null, seconds: number | null, work_seconds: number,
 *   jobs: number, failed: number, flaky: number, cancelled: number, reruns: number, failed_early: boolean}} Run
 */

const LISTED = 10;
/** The trend sets this many runs beside as many before them. */
const COMPARED = 5;

/** @type {(values: number[]) => number} */
function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** @type {(newestFirst: number[]) => string} */
function trendOf(newestFirst) {
  const count = Math.min(COMPARED, Math.floor(newestFirst.length / 2));
  if (count === 0) return "";
  const [now, before] = [0, count].map((start) => median(newestFirst.slice(start, start + count)));
  const percent = before > 0 ? Math.round(100 * (now / before - 1)) : 0;
  const change = percent === 0 ? "" : ` That is ${Math.abs(percent)}% ${percent > 0 ? "slower" : "faster"}.`;
  const last = count === 1 ? "The last run took" : `The last ${count} runs took a median of`;
  const times = apart([now, before], duration);
  return `${last} ${times[0]}, and the ${count === 1 ? "one" : count} before took ${times[1]}.${change}`;
}

/**
 * Why its time is not that of the suite, if it is not.
 * @type {(run: Run) => string}
 */
const markOf = (run) => (run.reruns > 0 ? "rerun" : run.cancelled > 0 || run.jobs === 0 ? "partial" : run.failed_early ? "early" : "");

/** @type {(run: Run) => string} */
const verdictOf = (run) => [run.verdict, markOf(run)].filter(Boolean).join(", ").replace(", early", " early");

/** @type {(run: Run, seconds: number, longest: number) => HTMLElement} */
function barOf(run, seconds, longest) {
  const { queue, at, verdict } = run;
  const bar = make(queue ? "a" : "span", "", markOf(run) ? "partial" : verdict ?? "");
  bar.title = [queue, duration(seconds), verdictOf(run), new Date(at).toLocaleString()].filter(Boolean).join(" · ");
  if (queue) Object.assign(bar, { href: linkTo("queue", queue), tabIndex: -1 });
  bar.style.height = `${(100 * seconds) / (longest || 1)}%`;
  return bar;
}

/** @type {(run: Run) => HTMLElement} */
const rowOf = (run) => row([
  run.queue ? linkCell(run.queue, linkTo("queue", run.queue)) : "posted times",
  Object.assign(stateCell(run.verdict ?? ""), { textContent: verdictOf(run) }),
  make("td", run.seconds === null ? "–" : duration(run.seconds)),
  run.failed,
  run.flaky,
  ageCell(run.at),
]);

/** @type {(newestFirst: Run[]) => void} */
export function drawTrend(newestFirst) {
  // A posted run has only its jobs' sum, which must not stand beside a build's time.
  const builds = newestFirst.filter((run) => run.seconds !== null);
  const runs = builds.length > 0 ? builds : newestFirst;
  const times = runs.map((run) => run.seconds ?? run.work_seconds);
  const longest = Math.max(...times);
  element("trend").hidden = runs.length === 0;
  if (runs.length === 0) return;
  element("trend-title").textContent = builds.length > 0 ? "Build time" : "The time of all jobs together";
  element("trend-words").textContent = trendOf(times.filter((_, at) => !markOf(runs[at])));
  element("trend-scale").textContent = `${counted(runs.length, "run")}, the newest on the right. The longest took ${duration(longest)}. Red ones failed.`
    + (runs.some(markOf) ? " Grey ones were run again, stopped, or failed before much of their work, and are left out of the trend." : "");
  fill("trend-bars", runs.map((run, at) => barOf(run, times[at], longest)).reverse());
  fill("runs", newestFirst.slice(0, LISTED).map(rowOf));
}
