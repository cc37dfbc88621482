// What broke in the open queue: its failed jobs, its errors and its flaky jobs, each with its message.

import { get } from "./api.js";
import { element, fill, find, input, make, on, oneAtATime } from "./dom.js";
import { exactFirst, opened, pathOf, withParameters } from "./route.js";

/** @import { Job, Queue } from "./queue.js" */
/** @typedef {{jobs: Job[], next_cursor: string | null}} Page */

/** Of each kind, at first; each click doubles it. */
const STEP = 500;
/** A search, an order or a filter looks at this many. */
const MOST_SEARCHED = 10_000;
const ESCAPE = "\u001b";
/** Colours, movements, titles and links, which only a terminal can act on. */
const SEQUENCES = new RegExp(`${ESCAPE}\\[[0-?]*[ -/]*[@-~]|${ESCAPE}\\][^\u0007${ESCAPE}\\n]*(\u0007|${ESCAPE}\\\\)`, "g");
/** Other controls, and the marks that turn text around. */
const UNSEEN = /[^\P{Cc}\n\t]|\p{Bidi_Control}/gu;

/** @type {Queue | undefined} */
let shown;
let most = STEP;
/** @type {Page} */
let failed = { jobs: [], next_cursor: null };

/** @type {(text: string) => string} */
export const readable = (text) => text.replace(SEQUENCES, "").replace(/\r\n?/g, "\n")
  .replace(UNSEEN, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);

/**
 * The line of a message that says what went wrong. `makespan test` puts it first, and a traceback last.
 * @type {(message: string) => string}
 */
function exceptionIn(message) {
  const lines = readable(message).split("\n").map((line) => line.trim()).filter(Boolean);
  const isException = (/** @type {string} */ line) => /^(E {3}|[\w.:]*(Error|Exception)\b)/.test(line);
  const line = (/^Traceback /.test(lines[0]) ? lines.findLast(isException) : /^at /.test(lines[1]) ? lines[0] : lines.find(isException)) ?? lines[0] ?? "";
  return line.replace(/^E {3}\s*/, "").replace(/(?<=^.{200}).+/u, "…");
}

/** @type {(name: string, facts: string, message: string | null) => HTMLElement} */
function entry(name, facts, message) {
  const [item, heading] = [make("li", ""), make("p", "")];
  heading.append(make("strong", readable(name)), " ", make("span", exceptionIn(message ?? ""), "exception"), " ", make("span", readable(facts), "quiet"));
  const body = message ? Object.assign(make("pre", readable(message).trimEnd()), { tabIndex: 0 }) : make("p", "No message was reported.", "quiet");
  item.append(heading, body);
  return item;
}

/**
 * A worker that fell silent may never have started it.
 * @type {(job: Job) => HTMLElement}
 */
function entryOfJob({ id, failed_on, lost_on = [], message }) {
  const seen = lost_on.reduce((left, name) => left.toSpliced(left.indexOf(name), 1), failed_on);
  const facts = [seen.length > 0 && `failed on ${seen.join(", ")}`, lost_on.length > 0 && `lost with ${lost_on.join(", ")}`];
  return entry(id, facts.filter(Boolean).join("; "), message);
}

/**
 * A page with long messages ends early, so this may take several.
 * @type {(filter: Record<string, string>, most: number) => Promise<Page>}
 */
async function firstJobs(filter, most) {
  const path = `${pathOf("queue")}/jobs`;
  /** @type {Page} */
  const all = { jobs: [], next_cursor: "" };
  while (all.next_cursor !== null && all.jobs.length < most) {
    /** @type {Page} */
    const page = await get(withParameters(path, { ...filter, limit: String(STEP), cursor: all.next_cursor }));
    all.jobs.push(...page.jobs);
    all.next_cursor = page.next_cursor;
  }
  return all;
}

/** @type {(id: string, entries: HTMLElement[], total: string) => void} */
function drawKind(id, entries, total) {
  element(id).hidden = entries.length === 0;
  element(`${id}-count`).textContent = total;
  fill(`${id}-list`, entries);
}

/** @type {(listed: number, total: number) => string} */
const partOf = (listed, total) => (listed < total ? `the first ${listed.toLocaleString("en")} of ` : "") + total.toLocaleString("en");

const [order, worker] = ["failures-order", "failures-worker"].map((id) => find(id, HTMLSelectElement));

/** @type {Record<string, (a: Job, b: Job) => number>} */
const ORDERS = {
  "": () => 0,
  name: (a, b) => a.id.localeCompare(b.id),
  message: (a, b) => (a.message ?? "").localeCompare(b.message ?? ""),
  slowest: (a, b) => (b.seconds ?? 0) - (a.seconds ?? 0),
};

/** @type {() => string} */
const searched = () => input("failures-search").value.trim().toLowerCase();

/** @type {() => void} */
function drawFailures() {
  const [chosen, part] = [worker.value, searched()];
  const workers = new Set([...failed.jobs.flatMap((job) => job.failed_on), chosen].filter(Boolean).sort());
  fill("failures-worker", [new Option("any worker", ""), ...[...workers].map((name) => new Option(readable(name), name))]);
  worker.value = chosen;
  const found = failed.jobs
    .filter((job) => !chosen || job.failed_on.includes(chosen))
    .filter((job) => !part || `${job.id}\n${readable(job.message ?? "")}`.toLowerCase().includes(part))
    .sort(ORDERS[order.value]);
  const total = Math.max(failed.jobs.length, shown?.counts.failed ?? 0);
  const listed = exactFirst(found, part).slice(0, most);
  const count = part || chosen ? `${partOf(listed.length, found.length)} found among ${partOf(failed.jobs.length, total)}` : partOf(listed.length, total);
  drawKind("failures", listed.length > 0 ? listed.map(entryOfJob) : [make("p", "No failure matches.", "quiet")], count);
  element("failures").hidden = failed.jobs.length === 0;
  element("more-failures").hidden = found.length <= most && (failed.next_cursor === null || failed.jobs.length > most);
}

/** @type {(queue: Queue) => Promise<void>} */
export async function refreshFailures(queue) {
  const isNarrowed = searched() || order.value || worker.value;
  const [page, flaky] = await Promise.all([
    firstJobs({ state: "failed" }, isNarrowed ? Math.max(most, MOST_SEARCHED) : most),
    firstJobs({ flaky: "true" }, most),
  ]);
  if (queue.id !== opened("queue")) return;
  [shown, failed] = [queue, page];
  drawFailures();
  drawKind("errors", queue.errors.map(({ worker, message }) => entry(`On ${worker}`, "", message)), partOf(queue.errors.length, queue.error_count));
  drawKind("flaky", flaky.jobs.map(entryOfJob), (flaky.next_cursor ? "the first " : "") + flaky.jobs.length.toLocaleString("en"));
  element("more-flaky").hidden = flaky.next_cursor === null;
}

const reload = oneAtATime(async () => shown && refreshFailures(shown));

addEventListener("hashchange", () => {
  [shown, most] = [undefined, STEP];
  input("failures-search").value = order.value = worker.value = "";
});
on("failures-tools", "input", () => {
  drawFailures();
  return failed.next_cursor !== null && failed.jobs.length < MOST_SEARCHED && reload();
});
for (const button of ["more-failures", "more-flaky"]) {
  on(button, "click", () => {
    most *= 2;
    return reload();
  });
}
