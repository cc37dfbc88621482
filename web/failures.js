// What broke in the open queue: its failed jobs, its errors and its flaky jobs, each with its message.

import { get } from "./api.js";
import { element, fill, make, on } from "./dom.js";
import { opened, pathOf, withParameters } from "./route.js";

/** @import { Job, Queue } from "./queue.js" */
/** @typedef {{jobs: Job[], next_cursor: string | null}} Page */

/** Of each kind, at first; each click doubles it. */
const STEP = 500;
const ESCAPE = "\u001b";
/** Colours, movements, titles and links, which only a terminal can act on. */
const SEQUENCES = new RegExp(`${ESCAPE}\\[[0-?]*[ -/]*[@-~]|${ESCAPE}\\][^\u0007${ESCAPE}\\n]*(\u0007|${ESCAPE}\\\\)`, "g");
/** Other controls, and the marks that turn text around. */
const UNSEEN = /[^\P{Cc}\n\t]|\p{Bidi_Control}/gu;

/** @type {Queue | undefined} */
let shown;
let most = STEP;

/** @type {(text: string) => string} */
const readable = (text) => text.replace(SEQUENCES, "").replace(/\r\n?/g, "\n")
  .replace(UNSEEN, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** @type {(name: string, facts: string, message: string | null) => HTMLElement} */
function entry(name, facts, message) {
  const [item, heading] = [make("li", ""), make("p", "")];
  heading.append(make("strong", readable(name)), " ", make("span", readable(facts), "quiet"));
  const body = message ? Object.assign(make("pre", readable(message).trimEnd()), { tabIndex: 0 }) : make("p", "No message was reported.", "quiet");
  item.append(heading, body);
  return item;
}

/** @type {(job: Job) => HTMLElement} */
const entryOfJob = ({ id, failed_on, message }) => entry(id, failed_on.length ? `failed on ${failed_on.join(", ")}` : "", message);

/**
 * A page with long messages ends early, so this may take several.
 * @type {(filter: Record<string, string>) => Promise<Page>}
 */
async function firstJobs(filter) {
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

/** @type {(queue: Queue) => Promise<void>} */
export async function refreshFailures(queue) {
  const [failed, flaky] = await Promise.all([firstJobs({ state: "failed" }), firstJobs({ flaky: "true" })]);
  if (queue.id !== opened("queue")) return;
  shown = queue;
  drawKind("failures", failed.jobs.map(entryOfJob), partOf(failed.jobs.length, Math.max(failed.jobs.length, queue.counts.failed)));
  drawKind("errors", queue.errors.map(({ worker, message }) => entry(`On ${worker}`, "", message)), partOf(queue.errors.length, queue.error_count));
  drawKind("flaky", flaky.jobs.map(entryOfJob), (flaky.next_cursor ? "the first " : "") + flaky.jobs.length.toLocaleString("en"));
  element("more-failures").hidden = failed.next_cursor === null;
  element("more-flaky").hidden = flaky.next_cursor === null;
}

addEventListener("hashchange", () => (most = STEP));
for (const button of ["more-failures", "more-flaky"]) {
  on(button, "click", () => {
    most *= 2;
    return shown && refreshFailures(shown);
  });
}
